"""Reading a workbook with pandas and openpyxl, and no more. Prints the table's shape."""

import sys

import pandas as pd

if __name__ == "__main__":
    print(*pd.read_excel(sys.argv[1], engine="openpyxl").shape)
