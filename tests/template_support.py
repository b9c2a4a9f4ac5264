"""Reading and filling in the sheets of an input workbook."""


def sheet_rows(sheet):
    header, *body = sheet.iter_rows(values_only=True)
    return [{name: value for name, value in zip(header, row, strict=True) if value is not None} for row in body]


def fill(sheet, row, values):
    header = [cell.value for cell in sheet[1]]
    for name, value in values.items():
        cell = sheet.cell(row, header.index(name) + 1, value)
        if isinstance(value, str):
            cell.data_type = "s"


def yellow(sheet, row):
    return {name.value for name, cell in zip(sheet[1], sheet[row], strict=True) if cell.fill.fill_type}
