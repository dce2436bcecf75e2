from flextools.cli import kinds
from flextools.cli.common import TABLE_SUMMARY
from flextools.cli.declare import Argument, Command, Example, Group, Option, View

COMMAND = Command(
    name="convert",
    is_tool=True,
    summary="Rewrite any table or export with standard columns, in any format.",
    description=(
        "Recognises the exports of ENTSO-E, Nord Pool, Energinet, Elering, SMARD, Elia, EPW, PVGIS and Open-Meteo, and "
        "reads other tables in their usual dialects. Times get their UTC offset; prices come out per MWh, and loads as "
        "powers. A file with several areas comes out long, unless --area picks one.\n\n"
        "Several files follow each other in time. Where they overlap they must agree."
    ),
    arguments=(Argument("file", "Tables in any format. Without any, or as -, standard input.", "any"),),
    groups=(
        Group(
            "Spreadsheets",
            (
                Option(
                    "excel", kinds.FLAG, "Write CSV for a spreadsheet: real dates, and no text that runs as a formula."
                ),
                Option(
                    "excel-decimal",
                    kinds.choice("point", "comma"),
                    "Its decimal mark. A comma brings semicolons.",
                    "point",
                ),
            ),
        ),
    ),
    views=(View("table", "The input's rows and columns."), TABLE_SUMMARY),
    examples=(
        Example(
            "One area from two yearly price files",
            "flextools example convert\nflextools convert prices-2023.csv prices-2024.csv --area LV -o lv.parquet",
        ),
        Example(
            "A meter's export, with local times and watt-hours",
            "flextools convert meter.csv --tz Europe/Riga --col load_kw=Verbrauch:Wh --step 1h -o load.csv",
        ),
    ),
)
