// A soft light for each event, within the plan's limits of rate and contrast.
// Events that come too soon wait, and share the next flash.

const LONGEST_MS = 300;

export class Flash {
  #disc;
  #light;
  #litAt = -Infinity;
  #timer = null;

  constructor(disc, light) {
    [this.#disc, this.#light] = [disc, light];
  }

  request(limits) {
    if (this.#timer === null) this.#lightWhenDue(limits);
  }

  cancel() {
    clearTimeout(this.#timer);
    this.#timer = null;
  }

  #lightWhenDue(limits) {
    const spacing = 1000 / limits.per_second;
    const early = this.#litAt + spacing - performance.now();
    if (early > 0) {
      this.#timer = setTimeout(() => this.#lightWhenDue(limits), early);
      return;
    }
    [this.#timer, this.#litAt] = [null, performance.now()];
    this.#disc.dataset.contrast = limits.contrast;
    this.#light.animate({ opacity: [1, 1, 0] }, Math.min(LONGEST_MS, 0.8 * spacing));
  }
}
