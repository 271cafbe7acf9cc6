"""Goes on recording when the session file has been deleted, moved or replaced under the writer."""

import os
import time
from collections.abc import Mapping
from pathlib import Path

from streammon.recording.header import Header
from streammon.recording.rotation import next_header, unused_name
from streammon.recording.store import Fate, Store, create_file, remove_file
from streammon_drivers.readings import Source


def rescue(
    store: Store, fate: Fate, header: Header, seconds: float, sources: Mapping[str, Source]
) -> tuple[Path, Header, str]:
    """Close the store. Returns the file to go on in, its header, and what happened in words.

    A file that has lost its name is still open here, so all of it is copied out. One that was
    written over is lost, and a new file continues its hash chain.
    """
    path = store.path
    new = unused_name(path, time.strftime("rescued-%Y%m%d-%H%M%S"))
    try:
        if fate == "overwritten":
            lost = f"{path.name} ({fate})"
            header = next_header(header, lost, store.tip.head.hex(), seconds, sources)
            create_file(new, header.encode())
            outcome = "What it held is lost, and recording goes on in"
        else:
            store.copy_to(new)
            outcome = "All of it was rescued, and recording goes on in"
    except BaseException:
        remove_file(new)
        raise
    store.abandon(fate)
    if not os.path.lexists(path):
        new = new.rename(path)
    return new, header, f"{path} was {fate} during the run. {outcome} {new}."
