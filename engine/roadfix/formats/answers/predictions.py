"""Predicted arrivals as CSV: a row for each epoch and each stop ahead of it."""

from collections.abc import Iterable
from functools import lru_cache

from roadfix.formats.answers.csv import csv_cell, iso_time
from roadfix.transit.predictions import TripPrediction

PREDICTIONS_HEAD = "vehicle,time,trip_id,stop_sequence,arrival\n"

# One epoch's arrivals are much like the last one's.
_iso_second = lru_cache(maxsize=16_384)(iso_time)


def prediction_lines(vehicle: str, time: float, predictions: Iterable[TripPrediction]) -> str:
    lines: list[str] = []
    for trip, _, stops, _ in predictions:
        start = f"{csv_cell(vehicle)},{iso_time(time)},{csv_cell(trip.id)}"
        lines += [f"{start},{trip.stop_sequences[s.stop_index]},{_iso_second(round(s.arrival))}\n" for s in stops]
    return "".join(lines)
