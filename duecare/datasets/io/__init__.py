"""Users' text, tables and XML, read with errors that name file, line and field.

- Any text. Accepted: gzip; UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; any line ends. Other text is
  read as Windows-1252 with a warning, or as `files.encoding` or the XML declaration says. Refused: workbooks and zip
  archives.
- Tables. Accepted: Parquet; or commas, semicolons, tabs, bars or spaces. In a folder: `NAME.csv`, `.tsv`, `.csv.gz` or
  `.parquet`, in any letter case. Refused: a row with too few or too many values; an open quotation mark.
- Layout. Accepted: a title in the first 50 lines, a row of units under the header, empty rows, a saved index, and rows
  and columns in any order. Refused: a row of totals; rows above the header.
- Headers. Accepted: any case, spaces or underscores, and a unit in brackets: `Lane Width (m)`, `speed [km/h]`.
  Refused: an unknown unit; one name twice.
- Numbers. Accepted: decimal points or decimal commas. Thousands as in `1,234.5`, `1.234,5`, `1 234` or `1'234`. In an
  optional column, `NaN`, `NA`, `N/A`, `#N/A`, `null` and `None` are blanks. Refused: both decimal marks in one file;
  `1,234` where nothing else in the file shows what it means; words; infinity.
- `time`. Accepted: seconds, or timestamps such as `2024-01-31 12:00:00.1`, with or without a zone, or `12:00:00.1`.
  Timestamps become seconds from the start of their drive. Refused: dates such as `01/02/2024`.
- `kind`. Accepted: any case, with spaces, hyphens or underscores: `Traffic Light` is `traffic_light`. See kinds.py.
- `drive`. Accepted: no such column, in a log or track table of one drive. A label that lost its leading zeros in one
  table, with a warning. Refused: the same, where it could mean two drives.
- KITTI text. Accepted: spaces, tabs, commas or semicolons; decimal commas; a header.
- JSON. Refused: a key given twice; comments.
- YAML. Accepted: anchors and aliases; an empty section. `010` is ten. Refused: a key given twice; `yes` or `1:30` for
  a number; text outside comments that is not Unicode.

Limits:

- YAML: 256 kB, 20 levels, and 20,000 values counting each use of an alias.
- XML: 500 MB, 256 levels, and no entities.
- JSON: 500 MB, or 8,000 MB for nuScenes and 1 MB for `log.json` and `policy.json`; Python's depth of about 1,000
  levels.
- KITTI text: 500 MB a file.
- gzip: beyond 50 MB, 200 times the packed size.
- Any table: 2,000 columns, lines of about 1 MB, and numbers within ±10¹⁵ (times ±10¹⁹).
- Rows: no limit for objects and tracks, which are streamed; 50 million in other CSV and Parquet tables.
- A drive: 5,000 objects in a frame, and 2,000 km for the ego.

Names from your files are escaped in HTML and SVG, and never become part of a path. Control characters in a table's
labels are removed. In a CSV, a name that a spreadsheet would run as a formula begins with an apostrophe, which duecare
drops again when it reads the file.
"""
