"""Makes the vectors beside this file. Needs espeak-ng, and Python 3.12 or older for audioop.

Each <name>.adpcm is 16 kHz IMA ADPCM, high nibble first, from state zero. Each <name>.pcm is what audioop
decodes from it: 16-bit little-endian.
"""
import audioop
import pathlib
import struct
import subprocess
import tempfile
import wave

with tempfile.NamedTemporaryFile(suffix=".wav") as file:
    subprocess.run(["espeak-ng", "-v", "en-us", "-w", file.name, "Turn on the kitchen lights."], check=True)
    with wave.open(file.name) as spoken:
        speech, _ = audioop.ratecv(spoken.readframes(spoken.getnframes()), 2, 1, spoken.getframerate(), 16000, None)

# Lengths are multiples of 384 bytes of ADPCM, which is a whole number of frames in every voice format.
sources = {
    "speech": speech[: 384 * 4 * 28],
    "silence": bytes(384 * 4),
    "clipping": audioop.mul(speech[384 * 4 : 384 * 4 * 4], 2, 12) + struct.pack("<16h", *[32767] * 8, *[-32768] * 8) * 48,
}
for name, pcm in sources.items():
    adpcm, _ = audioop.lin2adpcm(pcm, 2, None)
    here = pathlib.Path(__file__).parent
    (here / f"{name}.adpcm").write_bytes(adpcm)
    (here / f"{name}.pcm").write_bytes(audioop.adpcm2lin(adpcm, 2, None)[0])
