"""The layouts of BrainFlow's files, from the board descriptions of BrainFlow 5.24.

They are written down so that reading a file needs no BrainFlow; a test holds them to its own.
"""

from typing import NamedTuple


class Board(NamedTuple):
    """Places count columns from 0. ``sites`` are given only where the headset fixes them."""

    name: str
    width: int
    sfreq: float
    first_eeg: int
    n_eeg: int
    counter: int
    stamps: int
    marker: int
    sites: str = ""

    @property
    def eeg(self) -> range:
        return range(self.first_eeg, self.first_eeg + self.n_eeg)


BOARDS = (
    Board("CallibriEEG", 4, 250, 1, 1, 0, 2, 3),
    Board("Sync-Trio", 6, 250, 1, 2, 0, 4, 5),
    Board("Enophone", 7, 250, 1, 4, 0, 5, 6, "A2 A1 C4 C3"),
    Board("Muse2016", 7, 256, 1, 4, 0, 5, 6, "TP9 AF7 AF8 TP10"),
    Board("BrainBitBLED", 8, 250, 1, 4, 0, 6, 7, "T3 T4 O1 O2"),
    Board("MuseSBLED", 8, 256, 1, 4, 0, 6, 7, "TP9 AF7 AF8 TP10"),
    Board("Explore4Channels", 8, 250, 1, 4, 0, 6, 7),
    Board("PIEEG", 11, 250, 1, 8, 0, 9, 10),
    Board("Sync-Octo", 11, 250, 1, 7, 0, 9, 10),
    Board("MuseAthena", 11, 256, 1, 4, 0, 9, 10, "TP9 AF7 AF8 TP10"),
    Board("BrainBit", 12, 250, 1, 4, 0, 10, 11, "T3 T4 O1 O2"),
    Board("Notion1", 12, 250, 1, 8, 0, 10, 11, "CP6 F6 C4 CP4 CP3 F5 C3 CP5"),
    Board("Notion2", 12, 250, 1, 8, 0, 10, 11, "CP5 F5 C3 CP3 CP6 F6 C4 CP4"),
    Board("Crown", 12, 256, 1, 8, 0, 10, 11, "CP3 C3 F5 PO3 PO4 F6 C4 CP4"),
    Board("Explore8Channels", 12, 250, 1, 8, 0, 10, 11),
    Board("Knight", 13, 125, 1, 8, 0, 11, 12),
    Board("BioListener", 13, 500, 1, 8, 0, 11, 12),
    Board("AntNeuroEE411", 14, 2000, 1, 8, 0, 12, 13),
    Board("AntNeuroEE430", 14, 512, 1, 8, 0, 12, 13),
    Board("Ganglion", 15, 200, 1, 4, 0, 13, 14),
    Board("BrainAlive", 17, 250, 1, 8, 0, 16, 15),
    Board("AAVAA V3", 17, 50, 1, 8, 0, 15, 16),
    Board("Unicorn", 19, 250, 0, 8, 15, 17, 18, "Fz C3 Cz C4 Pz PO7 Oz PO8"),
    Board("AntNeuroEE213", 22, 2000, 1, 16, 0, 20, 21),
    Board("AntNeuroEE221", 22, 16000, 1, 16, 0, 20, 21),
    Board("KnightIMU", 22, 125, 1, 8, 0, 20, 21),
    Board("Cyton", 24, 250, 1, 8, 0, 22, 23),
    Board("CytonWifi", 24, 1000, 1, 8, 0, 22, 23),
    Board("GanglionWifi", 25, 1600, 1, 4, 0, 23, 24),
    Board("NtlWifi", 25, 250, 1, 8, 0, 23, 24),
    Board("OB3000", 27, 500, 1, 23, 0, 25, 26),
    Board("Galea", 29, 250, 9, 16, 0, 27, 28),
    Board("CytonDaisy", 32, 125, 1, 16, 0, 30, 31),
    Board("CytonDaisyWifi", 32, 1000, 1, 16, 0, 30, 31),
    Board("Synthetic", 32, 250, 1, 16, 0, 30, 31),
    Board("AntNeuroEE511", 34, 4096, 1, 24, 0, 32, 33),
    Board("FreeEEG32", 35, 512, 1, 32, 0, 33, 34),
    Board("ExplorePlus32Channels", 36, 250, 1, 32, 0, 34, 35),
    Board("AntNeuroEE212", 38, 2000, 1, 32, 0, 36, 37),
    Board("AntNeuroEE222", 38, 16000, 1, 32, 0, 36, 37),
    Board("AntNeuroEE214", 62, 2000, 1, 32, 0, 60, 61),
    Board("AntNeuroEE223", 62, 16000, 1, 32, 0, 60, 61),
    Board("AntNeuroEE211", 70, 2000, 1, 64, 0, 68, 69),
    Board("AntNeuroEE224", 70, 16000, 1, 64, 0, 68, 69),
    Board("AntNeuroEE215", 94, 2000, 1, 64, 0, 92, 93),
    Board("AntNeuroEE225", 94, 16000, 1, 64, 0, 92, 93),
    Board("FreeEEG128", 131, 256, 1, 128, 0, 129, 130),
)
