"""Writes an XLSX workbook as a person keeps one, with openpyxl: `workbook.py FILE`."""

import sys
from datetime import datetime, timedelta

from openpyxl import Workbook

book = Workbook()
book.active.title = "Notes"
book.active.append(["Read by the day shift"])

log = book.create_sheet("Log")
log.append(["Compressor log"])
log.append([])
log.append([None, "Time", "State", "Outlet pressure (psi)", "Fuel level (%)", "Run hours"])
for minute in range(31):
    time = datetime(2026, 3, 2, 8) + timedelta(minutes=minute)
    log.append([None, time, "Loaded", 101.526 if minute % 2 else "101,5260", 0.45, timedelta(hours=1200, minutes=30)])
    log.cell(log.max_row, 5).number_format = "0%"

book.save(sys.argv[1])
