"""Reading text as if it were a file."""

import io
import zipfile

from stream import read_events


def read(content, name="input", *arguments, **options):
    file = io.BytesIO(content if isinstance(content, bytes) else content.encode())
    file.name = name
    return list(read_events(file, *arguments, **options))


def events(*arguments, **options):
    found = read(*arguments, **options)
    assert [each.problem for each in found] == [None] * len(found)
    return [each.event for each in found]


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return data.getvalue()
