"""Seeded damage to a file, of the kinds that a power cut, a failing disk or a careless edit leave."""

import json


def cut(data, random):
    return data[: random.randrange(len(data))]


def zero_tail(data, random):
    count = random.choice([min(120, len(data)), random.randint(1, len(data))])
    return data[:-count] + bytes(count)


def flipped_bit(data, random):
    place = random.randrange(len(data))
    return data[:place] + bytes([data[place] ^ 1 << random.randrange(8)]) + data[place + 1 :]


def wrong_type(data, random):
    """Put something of another type in place of one part of a JSON file, at any depth."""
    top = holder = [json.loads(data)]
    key = 0
    while isinstance(part := holder[key], dict | list) and part and random.random() < 0.9:
        holder, key = part, random.choice(list(part) if isinstance(part, dict) else range(len(part)))
    others = [other for other in ("text", [1], {"a": 1}, 7.5, None) if type(other) is not type(part)]
    holder[key] = random.choice(others)
    return json.dumps(top[0]).encode()


def harms(name):
    return [cut, zero_tail, flipped_bit, *[wrong_type] * name.endswith(".json")]


def as_first_release(store):
    """Take out of a store's files what the first release did not write: checksums, and the seal in each summary."""
    for path in [*store.glob("runs/*/*.json"), *store.glob("certificates/*.json")]:
        data = json.loads(path.read_bytes())
        del data["crc32"]
        if path.name == "summary.json":
            del data["journal"]
        path.write_text(json.dumps(data))
