// Seeded damage to bytes and to text. A case is named by its target and its number, so any one can be made again.

/** Gives whole numbers below `limit`. */
export function randomFrom(seed) {
  let state = Math.imul(seed + 1, 0x9e37_79b9) | 1;
  return (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((Math.imul(state, 0x2545_f491) >>> 0) / 2 ** 32) * limit);
  };
}

export const pick = (random, choices) => choices[random(choices.length)];

const WORDS = [0, 1, 0x7f, 0x80, 0xff, 0x1000, 0xffff, 0xff_ffff, 0x7fff_ffff, 0x8000_0000, 0xffff_fff0, 0xffff_ffff];

/** Half the damage falls in `focus`, which by default is the header. */
export function damageBytes(random, sample, focus = { start: 0, length: 600 }) {
  const bytes = Buffer.from(sample);
  const place = () => Math.min(bytes.length - 4, random(2) ? random(bytes.length) : focus.start + random(focus.length));
  for (let edits = 1 + random(5); edits > 0; edits--) {
    const [at, kind] = [place(), random(5)];
    if (kind === 0) bytes.writeUInt32LE(pick(random, WORDS), at & ~3);
    else if (kind === 1) bytes.writeUInt32BE(pick(random, WORDS), at & ~3);
    else if (kind === 2) bytes[at] ^= 1 << random(8);
    else if (kind === 3) bytes[at] = random(256);
    else bytes.set(Buffer.from(bytes.subarray(random(bytes.length)).subarray(0, Math.min(16, bytes.length - at))), at);
  }
  return random(8) === 0 ? bytes.subarray(0, random(bytes.length)) : bytes;
}

const ODD = [
  '',
  '0',
  '-1',
  '0xffffffffffffffff',
  '0x10000000000000000',
  '99999999999',
  '1e999',
  'NULL',
  'null',
  'true',
  '[]',
  '{}',
  '""',
  '"',
  '\\',
  ',',
  '=',
  '|',
  '(',
  '@',
  '_',
  '-r',
  '__proto__',
  'constructor',
  '\u202e',
  '<b>',
  'x'.repeat(5000),
];

/** Swaps, drops and repeats words, from the text itself and from a list of awkward ones. */
export function damageText(random, sample) {
  const parts = sample.split(/([\w.-]+)/);
  const word = () => 1 + 2 * random(parts.length >> 1);
  for (let edits = 1 + random(3); edits > 0; edits--) {
    const kind = random(8);
    if (kind < 4) parts[word()] = pick(random, ODD);
    else if (kind < 7) parts[word()] = parts[word()];
    else parts[random(parts.length)] = parts[random(parts.length)].repeat(random(2) * (2 + random(300)));
  }
  return parts.join('');
}

const ODD_NUMBERS = [0, 1, 3, 31, 32, 33, 1023, 4096, 2 ** 31, 2 ** 32, 2 ** 44 - 4096, 2 ** 53 - 1];
const ODD_STRINGS = ['0', '8K', '64K', '1M', '15T', '0x40000000', '9'.repeat(400), 'DRAM', 'constructor', 'toString'];

/** Leaves the syntax whole and most values of their type, so that the damage gets past a schema. */
export function damageJson(random, sample) {
  const root = JSON.parse(sample);
  const slotsOf = (node) =>
    typeof node === 'object' ? Object.keys(node).flatMap((key) => [[node, key], ...slotsOf(node[key])]) : [];
  for (let edits = 1 + random(2); edits > 0; edits--) {
    const slots = slotsOf(root);
    const [[node, key], kind] = [pick(random, slots), random(6)];
    const [other, otherKey] = pick(
      random,
      slots.filter(([each, name]) => typeof each[name] === typeof node[key]),
    );
    if (kind === 0) void (Array.isArray(node) ? node.splice(Number(key), 1) : delete node[key]);
    else if (kind === 1)
      node[Array.isArray(node) ? node.length : pick(random, ODD_STRINGS)] = structuredClone(node[key]);
    else if (kind === 2 || typeof node[key] === 'object') node[key] = structuredClone(other[otherKey]);
    else node[key] = pick(random, random(2) ? ODD_NUMBERS : ODD_STRINGS);
  }
  return JSON.stringify(root, null, 1);
}
