"""A peer for `benchmarks.live`: an mne-lsl stream with its high-pass and notch, published again."""

import sys
import threading
from typing import Any

from mne_lsl.lsl import StreamInfo, StreamOutlet
from mne_lsl.stream import StreamLSL


def relay(prefix: str) -> None:
    stream = StreamLSL(bufsize=4, name=f"{prefix}-in").connect(timeout=60)
    stream.filter(0.3, None, picks="all").notch_filter(50, picks="all")

    def publish(samples: Any, stamps_s: Any, info: Any) -> tuple[Any, Any]:
        outlet.push_chunk(samples.copy(order="C"), float(stamps_s[-1]))
        return samples, stamps_s

    stream.add_callback(publish)
    # Last, because the benchmark starts to send once it finds this outlet.
    name = f"{prefix}-clean"
    outlet = StreamOutlet(
        StreamInfo(name, "EEG", stream.info["nchan"], stream.info["sfreq"], "float32", name)
    )
    threading.Event().wait()


if __name__ == "__main__":
    relay(sys.argv[1])
