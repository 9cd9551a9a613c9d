import type { Mode } from '../../../core/source.js';
import { Problem } from '../problem.js';

const BYTES: ReadonlyMap<string, number> = new Map(
  Object.entries({
    lock: 0xf0,
    rep: 0xf3,
    repe: 0xf3,
    repz: 0xf3,
    xrelease: 0xf3,
    repne: 0xf2,
    repnz: 0xf2,
    xacquire: 0xf2,
    bnd: 0xf2,
    notrack: 0x3e,
    data16: 0x66,
    // What older versions of objdump call a spare 66.
    data32: 0x66,
    o16: 0x66,
    addr16: 0x67,
    addr32: 0x67,
    a16: 0x67,
    a32: 0x67,
    es: 0x26,
    cs: 0x2e,
    ss: 0x36,
    ds: 0x3e,
    fs: 0x64,
    gs: 0x65,
    rex64: 0x48,
    o64: 0x48,
  }),
);
const LEGACY = new Set([...BYTES.values()].filter((byte) => !isRex(byte)));

function isRex(byte: number): boolean {
  return byte >> 4 === 4;
}

function byteOf(name: string): number | undefined {
  if (!/^rex(\.w?r?x?b?)?$/.test(name)) return BYTES.get(name);
  return [...name.slice(4)].reduce((byte, letter) => byte | (1 << 'bxrw'.indexOf(letter)), 0x40);
}

export function isPrefix(name: string): boolean {
  return byteOf(name) !== undefined || name === 'o32' || name === 'a64';
}

/** Puts prefixes in front of an encoded instruction. A REX prefix has to come last, and joins the instruction's own. */
export function withPrefixes(names: readonly string[], bytes: Uint8Array, mode: Mode): Uint8Array {
  const wanted = names
    .filter((name) => ![`addr${mode}`, `a${mode}`, 'o32', 'a64'].includes(name))
    .map((name) => byteOf(name) as number);
  const opcodeAt = bytes.findIndex((byte) => !LEGACY.has(byte));
  const [own, rest] = [[...bytes.subarray(0, opcodeAt)], [...bytes.subarray(opcodeAt)]];
  const rex = wanted.filter(isRex).reduce((all, byte) => all | byte, 0);
  if (rex && mode === 32) throw new Problem('wrong-mode', 'REX prefixes do not exist in 32-bit mode');
  if (rex) rest.unshift(isRex(rest[0]) ? rex | (rest.shift() as number) : rex);
  const added = wanted.filter((byte) => !isRex(byte) && !(byte === 0x67 && own.includes(byte)));
  // The instruction's own F2 or F3 is part of its opcode, and so has to be the later one.
  const ownLast = own.some((byte) => byte >= 0xf2) || added.includes(0x66);
  return Uint8Array.from(ownLast ? [...added, ...own, ...rest] : [...own, ...added, ...rest]);
}
