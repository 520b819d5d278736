"""Asks gpstream for predictions over HTTP, with the standard library alone."""

import json
import math
import os
import sys
import urllib.error
import urllib.request

URL = os.environ.get("GPSTREAM_URL", "http://127.0.0.1:8080")
TOKEN = os.environ.get("GPSTREAM_HTTP_TOKEN")


def infer(model, columns, **parameters):
    """Return the model's outputs by name, for a dict of equally long lists."""
    inputs = [
        {"name": name, "datatype": datatype(values), "shape": [len(values)], "data": values}
        for name, values in columns.items()
    ]
    request = urllib.request.Request(
        f"{URL}/v2/models/{model}/infer",
        data=json.dumps({"inputs": inputs, "parameters": parameters}, allow_nan=False).encode(),
        headers={"Content-Type": "application/json"},
    )
    if TOKEN:
        request.add_header("Authorization", f"Bearer {TOKEN}")
    with urllib.request.urlopen(request, timeout=90) as response:
        reply = json.load(response)
    if "warnings" in reply["parameters"]:
        print(reply["parameters"]["warnings"], file=sys.stderr)
    return {output["name"]: output["data"] for output in reply["outputs"]}


def datatype(values):
    """Name a column's type by its first value that is not missing."""
    first = next((value for value in values if value is not None), None)
    return {str: "BYTES", bool: "BOOL"}.get(type(first), "FP64")


def main():
    columns = {
        "temperature": [180, 205, 290],
        "pressure": [2.5, 4, 1.5],
        "catalyst": ["copper", "nickel", "nickel"],
    }
    try:
        outputs = infer("reactor", columns, quantiles=[0.025, 0.975])
    except urllib.error.HTTPError as refusal:
        sys.exit(f"{json.load(refusal)['error']} (HTTP {refusal.code})")
    except urllib.error.URLError as failure:
        sys.exit(f"{URL}: {failure.reason}; start gpstream serve with --http")

    print("mean,sd,lower,upper")
    ends = outputs["quantiles"]  # flat, row by row
    for mean, variance, lower, upper in zip(outputs["mean"], outputs["variance"], ends[::2], ends[1::2]):
        print(f"{mean},{math.sqrt(variance)},{lower},{upper}")


if __name__ == "__main__":
    main()
