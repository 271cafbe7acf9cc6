// A click for an event, and a tone whose pitch follows the curve.

const LOWEST_HZ = 220;
const OCTAVES = 2;
const TONE_VOLUME = 0.12;
const CLICK = { hz: 1800, volume: 0.4, seconds: 0.02 };
const GLIDE_SECONDS = 0.03;

export class Sound {
  #audio = new AudioContext();
  #tone = null;

  constructor(onChange) {
    this.#audio.onstatechange = onChange;
  }

  // A browser plays nothing until the first key or click.
  get blocked() {
    return this.#audio.state !== "running";
  }

  allow() {
    this.#audio.resume();
  }

  click() {
    if (this.blocked) return;
    const { oscillator, gain } = this.#voice(CLICK.hz);
    const now = this.#audio.currentTime;
    gain.setValueAtTime(CLICK.volume, now).exponentialRampToValueAtTime(1e-3, now + CLICK.seconds);
    oscillator.stop(now + CLICK.seconds);
  }

  // `pitch` runs from 0 to 1. Without one, the tone fades out.
  tone(pitch) {
    const now = this.#audio.currentTime;
    if (pitch === undefined) {
      this.#tone?.gain.setTargetAtTime(0, now, GLIDE_SECONDS);
      this.#tone?.oscillator.stop(now + 10 * GLIDE_SECONDS);
      this.#tone = null;
    } else if (!this.blocked) {
      const hz = LOWEST_HZ * 2 ** (OCTAVES * pitch);
      this.#tone ??= this.#voice(hz);
      this.#tone.gain.setTargetAtTime(TONE_VOLUME, now, GLIDE_SECONDS);
      this.#tone.oscillator.frequency.setTargetAtTime(hz, now, GLIDE_SECONDS);
    }
  }

  #voice(frequency) {
    const oscillator = new OscillatorNode(this.#audio, { frequency });
    const amplifier = new GainNode(this.#audio, { gain: 0 });
    oscillator.connect(amplifier).connect(this.#audio.destination);
    oscillator.start();
    return { oscillator, gain: amplifier.gain };
  }
}
