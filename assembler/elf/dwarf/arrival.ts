// Works out a convention from where the parameters are as a function begins. A binary's compiler cannot be asked.
import type { Calling, CType, Signature } from '../../../core/signature.js';
import { Cursor } from '../cursor.js';
import { type Entry, Tag } from './entries.js';
import { resolve } from './forms.js';

const Operation = { register: 0x50, frameOffset: 0x91 } as const;
const ListEntry = { offsets: 4, base: 6, startAndEnd: 7, startAndLength: 8 } as const;
/** DWARF's numbers for rcx, rdx, r8 and r9; and in 32-bit mode for eax, edx and ecx. */
const MS_REGISTERS = [2, 1, 8, 9];
const [EAX, EDX, ECX] = [0, 2, 1];

/** The first entry of a location list: where it starts to hold, and its expression. */
function firstListed({ unit }: Entry, offset: number): [number, Uint8Array] | undefined {
  const cursor = new Cursor(unit.sections(unit.version < 5 ? 'loc' : 'loclists'), offset);
  const address = (): number => cursor.unsigned(unit.addressSize);
  let base = unit.root?.number('start') ?? 0;
  if (unit.version < 5) {
    const [start] = [address(), address()];
    return [base + start, cursor.take(cursor.unsigned(2))];
  }
  let kind = cursor.unsigned(1);
  if (kind === ListEntry.base) [base, kind] = [address(), cursor.unsigned(1)];
  if (kind !== ListEntry.offsets && kind !== ListEntry.startAndEnd && kind !== ListEntry.startAndLength)
    return undefined;
  const start = kind === ListEntry.offsets ? base + cursor.leb() : address();
  if (kind === ListEntry.startAndEnd) address();
  else cursor.leb();
  return [start, cursor.take(cursor.leb())];
}

function locationAtEntry(parameter: Entry | undefined, entry: number): Uint8Array | undefined {
  const location = parameter?.own.location;
  if (location instanceof Uint8Array) return location;
  const [start, expression] = (parameter && typeof location === 'number' && firstListed(parameter, location)) || [];
  return start === entry ? expression : undefined;
}

function isWhole({ kind, width }: CType): boolean {
  return kind !== 'float' && kind !== 'vector' && kind !== 'struct' && width <= 64;
}

/** Nothing unless the places show a convention other than the usual one. This reads gcc's output. */
export function callingByArrival(
  entry: Entry,
  address: number,
  { parameters, result }: Signature,
  mode: number,
): Calling | undefined {
  if (!/^GNU C/.test(entry.unit.root?.text('producer') ?? '') || result?.kind === 'struct') return undefined;
  const start = resolve(entry.own.start) ?? address;
  const children = entry.children.filter(({ tag }) => tag === Tag.parameter);
  const places = parameters.map(({ name }) =>
    locationAtEntry(
      children.find((child) => child.text('name') === name),
      start as number,
    ),
  );
  const isIn = (index: number, register: number): boolean => places[index]?.[0] === Operation.register + register;
  const first = parameters.findIndex(({ type }) => isWhole(type));
  if (first < 0 || parameters.slice(0, first).some(({ type }) => type.kind !== 'float' || type.width === 80))
    return undefined;
  if (mode === 64) {
    const place = places[first];
    // Unoptimised code moves it to its slot above the return address, which only that convention has.
    const isAtHome = place?.[0] === Operation.frameOffset && new Cursor(place, 1).leb(true) === 8 * first;
    return isAtHome || isIn(first, MS_REGISTERS[first]) ? { abi: 'ms', compiler: 'gcc' } : undefined;
  }
  const wholes = parameters.flatMap(({ type }, index) => (isWhole(type) ? [index] : []));
  if (isIn(first, ECX))
    return { abi: wholes.length < 2 || isIn(wholes[1], EDX) ? 'fastcall' : 'thiscall', compiler: 'gcc' };
  let regparm = 0;
  for (const index of wholes) {
    if (!isIn(index, [EAX, EDX, ECX][regparm])) break;
    regparm += Math.ceil(parameters[index].type.width / 32);
  }
  return regparm > 0 ? { abi: 'cdecl', regparm, compiler: 'gcc' } : undefined;
}
