"""Sources that change at random. Each keeps the plain list of the rows that it then holds."""

import json
import os

COLUMNS = ("source", "target", "weight", "day")


class Changing:
    """A subclass has a method `change_…` for each way in which its kind of source changes."""

    options = None
    """What the first sync needs besides the times."""

    def __init__(self, folder, random, weights, place=None):
        self.folder, self.random, self.weights, self.place = folder, random, weights, place
        self.clock = 0
        self.begin()

    def new_rows(self, most=12):
        """Mostly recent. Arcs repeat, and so do whole rows."""
        self.clock += self.random.randint(0, 2)
        nodes = range(self.clock // 2, self.clock // 2 + 14)
        return [
            (
                f"n{self.random.choice(nodes)}",
                f"n{self.random.choice(nodes)}",
                self.random.choice(self.weights),
                max(self.clock - int(self.random.expovariate(0.5)), 0),
            )
            for _ in range(self.random.randint(1, most))
        ]

    def some_of(self, rows):
        """At least one stays. At times the newest go, which turns the clock back."""
        if self.random.random() < 0.25:
            last = self.random.choice(rows)[3]
            return [row for row in rows if row[3] <= last]
        return [row for row in rows if self.random.random() < 0.8] or rows[:1]

    def corrected(self, rows):
        rows = [self.new_rows(1)[0] if self.random.random() < 0.2 else row for row in rows]
        return self.random.sample(rows, len(rows))

    def change(self):
        names = [name for name in dir(self) if name.startswith("change_")]
        name = self.random.choice([*names, *["change_append"] * (len(names) // 2)])
        getattr(self, name)()
        return name

    def change_nothing(self):
        pass


class Frame(Changing):
    def begin(self):
        self.rows = self.new_rows(40)

    @property
    def source(self):
        import pandas as pd

        return pd.DataFrame(self.rows, columns=COLUMNS)

    def change_append(self):
        self.rows += self.new_rows()

    def change_delete(self):
        self.rows = self.some_of(self.rows)

    def change_rewrite(self):
        self.rows = self.corrected(self.rows)


class Log(Changing):
    """Its last row may lack the line end, or a half-written row may follow it."""

    name, head = "arcs.csv", "source,target,weight,day,note\n"

    def begin(self):
        self.source, self.rows = self.folder / self.name, self.new_rows(40)
        self.write()

    def line(self, row):
        note = '"two\nlines, one cell"' if row[3] % 3 == 0 else "plain"
        return f"{','.join(map(str, row))},{note}\n"

    def write(self, ending=""):
        self.source.write_text(self.head + "".join(map(self.line, self.rows)) + ending)

    def change_append(self):
        self.rows += self.new_rows()
        self.write()

    def change_half_written_line(self):
        self.write(self.line(self.new_rows(1)[0])[:2])

    def change_line_without_end(self):
        row = (*self.new_rows(1)[0][:3], self.clock // 3 * 3 + 1)
        self.write(self.line(row).rstrip())
        self.rows.append(row)

    def change_last_line(self):
        self.rows = self.rows[:-1] or self.rows
        self.change_line_without_end()

    def change_delete(self):
        self.rows = self.some_of(self.rows)
        self.write()

    def change_rewrite(self):
        self.rows = self.corrected(self.rows)
        self.write()

    def change_rotation(self):
        self.source.replace(self.source.with_suffix(".1"))
        self.rows = self.new_rows()
        self.write()


class JsonLog(Log):
    name, head = "arcs.jsonl", ""

    def line(self, row):
        return json.dumps(dict(zip(COLUMNS, row, strict=True))) + "\n"


class Folder(Changing):
    """Text and Parquet files, some of them in subfolders."""

    def begin(self):
        self.source, self.files, self.count = self.folder / "arcs", {}, 0
        self.change_append()
        self.change_append()

    @property
    def rows(self):
        return [row for rows in self.files.values() for row in rows]

    def new_name(self):
        self.count += 1
        folder = self.random.choice(["", "", "a/", "a/b/"])
        return f"{folder}{self.count}.{self.random.choice(['csv', 'csv', 'parquet'])}"

    def put(self, name, rows):
        import pandas as pd

        self.files[name], frame = rows, pd.DataFrame(rows, columns=COLUMNS)
        data = frame.to_csv(index=False).encode() if name.endswith("csv") else frame.to_parquet()
        self.write(name, data)

    def write(self, name, data):
        (self.source / name).parent.mkdir(parents=True, exist_ok=True)
        (self.source / name).write_bytes(data)

    def remove(self, name):
        os.remove(self.source / name)

    def any_name(self):
        return self.random.choice(sorted(self.files))

    def change_append(self):
        self.put(self.new_name(), self.new_rows())

    def change_grow_a_file(self):
        self.put(name := self.any_name(), self.files[name] + self.new_rows())

    def change_rewrite(self):
        self.put(name := self.any_name(), self.corrected(self.files[name]))

    def change_delete(self):
        if len(self.files) > 1:
            self.remove(name := self.any_name())
            del self.files[name]

    def change_rotation(self):
        self.put(self.new_name(), self.files[name := self.any_name()])
        self.put(name, self.new_rows())


class Prefix(Folder):
    """A folder's files as objects. `place` is a backend."""

    def begin(self):
        self.source, self.files, self.count = self.place.location, {}, 0
        self.change_append()
        self.change_append()

    def write(self, name, data):
        self.place.write(name, data)

    def remove(self, name):
        self.place.remove(name)


class Table(Changing):
    """`place` is a database. The ids have gaps, as if some transactions were still open."""

    options = {"table": "arcs"}  # noqa: RUF012

    def begin(self):
        self.source, self.last = self.place.url, 0
        self.place.run(
            "CREATE TABLE arcs (source TEXT, target TEXT, weight FLOAT8, day INTEGER, id INTEGER)"
        )
        self.change_append()
        self.change_append()

    @property
    def rows(self):
        return self.place.run("SELECT source, target, weight, day FROM arcs")

    def insert(self, new_id):
        values = (f"({', '.join(map(repr, row))}, {new_id()})" for row in self.new_rows())
        self.place.run(f"INSERT INTO arcs VALUES {', '.join(values)}")

    def next_id(self):
        """At times it is the last one again."""
        self.last += self.random.choice([0, 1, 2])
        return self.last

    def change_append(self):
        self.insert(self.next_id)

    def change_late_commit(self):
        self.insert(lambda: self.random.choice([self.random.randint(0, self.last), "NULL"]))

    def change_delete(self):
        doomed = self.random.choice([f"id % 3 = {self.last % 3}", f"id >= {self.last - 2}"])
        if self.place.run(f"SELECT 1 FROM arcs WHERE NOT {doomed}"):
            self.place.run(f"DELETE FROM arcs WHERE {doomed}")

    def change_rewrite(self):
        """An update renews the id, as it would a column `updated_at`."""
        self.last += 1
        self.place.run(
            f"UPDATE arcs SET weight = 3, id = {self.last} WHERE id % 5 = {self.last % 5}"
        )


class TableWithCursor(Table):
    options = {"table": "arcs", "cursor": "id"}  # noqa: RUF012


class Delta(Changing):
    def begin(self):
        self.source = self.folder / "lake"
        self.change_append()
        self.change_append()

    @property
    def table(self):
        from deltalake import DeltaTable

        return DeltaTable(self.source)

    @property
    def rows(self):
        rows = self.table.to_pyarrow_dataset().to_table(columns=list(COLUMNS)).to_pylist()
        return [tuple(row.values()) for row in rows]

    def write(self, rows, mode):
        import pandas as pd
        from deltalake import write_deltalake

        frame = pd.DataFrame(rows, columns=COLUMNS).astype({"weight": float})
        write_deltalake(self.source, frame, mode=mode)

    def change_append(self):
        self.write(self.new_rows(), "append")

    def change_delete(self):
        node = self.random.choice(rows := self.rows)[0]
        if any(row[0] != node for row in rows):
            self.table.delete(f"source = '{node}'")

    def change_update(self):
        self.table.update({"weight": "3.0"}, predicate=f"day % 3 = {self.clock % 3}")

    def change_rewrite(self):
        self.write(self.corrected(self.rows), "overwrite")

    def change_vacuum(self):
        self.table.optimize.compact()
        self.table.vacuum(retention_hours=0, dry_run=False, enforce_retention_duration=False)
        self.table.create_checkpoint()
        for commit in sorted((self.source / "_delta_log").glob("*.json"))[:-1]:
            commit.unlink()
