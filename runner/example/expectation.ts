// Resolves `expect` into things to look at, and judges an end state against them.
import { Concrete, constant } from '../../core/bits/concrete.js';
import { hex } from '../../core/bytes.js';
import { InputError } from '../../core/diagnostic.js';
import { type FloatWidth, isInfinite, isNan, ulpDistance } from '../../core/float-text.js';
import { parseExpression } from '../../dsl/expression/index.js';
import type { Entry, Piece, StateSpec } from '../../dsl/model.js';
import { encodeValue } from '../../dsl/value.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Placed } from '../buffers/buffer.js';
import { contentsFor, textIn } from '../buffers/contents.js';
import { addressOfElement, bitsIn, indexOf } from '../buffers/placed.js';
import { showBuffer } from '../buffers/show.js';
import { describeSource } from '../explain/ending.js';
import { type Shape, shapeOf, showBits, showLocation } from '../explain/show.js';
import type { Mismatch, Shown } from '../results/results.js';
import { addressOf, FIXED_RFLAGS, type Pins, sizeOf } from '../side/given.js';
import { type Location, piecesFor } from '../side/location.js';
import { findBuffer, isArgument, requireLocation, withArraysSpread } from '../side/names.js';
import type { Subject } from '../side/subject.js';
import type { Prepared } from './run-case.js';

export type Spot = { location: Location } | { address: bigint; size: number } | { placed: Placed };

export interface Expectation {
  entry: Entry;
  spot: Spot;
  wanted: Piece[] | 'unchanged' | 'undefined';
}

/** A register that points to a buffer still has a number of its own to expect. */
function resolveBuffer(entry: Entry, subject: Subject, buffers: readonly Placed[]): Expectation | undefined {
  const { value } = entry;
  const buffer = findBuffer(subject, entry.key);
  const placed = buffers.find((each) => each.buffer === buffer);
  if (!placed) return undefined;
  if (placed.buffer.pointer.register && value.kind === 'number' && textIn(value, placed.buffer, subject) === undefined)
    return undefined;
  const isWord = value.kind === 'unchanged' || value.kind === 'undefined';
  return { entry, spot: { placed }, wanted: isWord ? value.kind : contentsFor(entry, placed, subject, true) };
}

function resolveNamed(entry: Entry, subject: Subject): Expectation {
  const location = requireLocation(subject, entry.key, entry.at, ['mem', 'fault']);
  const { kind } = entry.value;
  if (isArgument(subject, location)) {
    const message = `${location.name} is an argument, which has no place once the function has run`;
    throw new InputError(
      'expect-argument',
      message,
      entry.at,
      'expect "return", a register, or the memory that it points to',
    );
  }
  if (kind === 'unchanged' && !location.assign)
    throw new InputError('bad-value', '"return" has no starting value', entry.at);
  const wanted = kind === 'unchanged' || kind === 'undefined' ? kind : piecesFor(entry, location);
  return { entry, spot: { location }, wanted };
}

function resolveMemory(entry: Entry, subject: Subject, pins: Pins, start: MachineState): Expectation {
  const address = addressOf(parseExpression({ text: entry.key, at: entry.at }), subject, start).known as bigint;
  const { kind } = entry.value;
  if (kind !== 'unchanged' && kind !== 'undefined') {
    const wanted = encodeValue(entry, { kind: 'memory' });
    return { entry, spot: { address, size: sizeOf(wanted) }, wanted };
  }
  // These two words have no size, so they take that of the value given there.
  const pin = pins.memory.findLast((each) => addressOf(each.address, subject, start).known === address);
  if (!pin && kind === 'unchanged') {
    const message = `"unchanged" has no size here: given.mem has nothing that starts at ${hex(address)}`;
    throw new InputError(
      'value-without-size',
      message,
      entry.at,
      'give a value at the same address, or expect a typed one',
    );
  }
  return { entry, spot: { address, size: pin ? sizeOf(pin.pieces) : 1 }, wanted: kind };
}

export function resolveExpect(expect: StateSpec, subject: Subject, { pins, buffers, run }: Prepared): Expectation[] {
  return [
    ...withArraysSpread(expect.named, subject).map(
      (entry) => resolveBuffer(entry, subject, buffers) ?? resolveNamed(entry, subject),
    ),
    ...expect.memory.map((entry) => resolveMemory(entry, subject, pins, run.start)),
  ];
}

/** A word, where there is no value to read. */
export function valueAt(spot: Spot, state: MachineState): Concrete | 'empty' | 'unmapped' {
  if ('location' in spot) {
    return spot.location.isEmpty?.(state).known === 1n ? 'empty' : (spot.location.read(state) as Concrete);
  }
  if ('placed' in spot) return bitsIn(spot.placed, state);
  const { address, size } = spot;
  return state.memory.firstUnmapped(address, size) === undefined ? state.memory.read(address, size) : 'unmapped';
}

function show(spot: Spot, state: MachineState): Shown {
  if ('location' in spot) return showLocation(spot.location, state);
  if ('placed' in spot) return showBuffer(spot.placed, state);
  const value = valueAt(spot, state);
  return typeof value === 'string' ? { text: value } : showBits(value, 'bytes');
}

export function matches({ bits, width, anyNan, ulps, isUndefined }: Piece, actual: Concrete): boolean {
  if (isUndefined || actual.unknown !== 0n) return actual.unknown !== 0n && isUndefined === true;
  const float = width as FloatWidth;
  if (anyNan) return isNan(actual.value, float);
  if (ulps === undefined || actual.value === bits) return actual.value === bits;
  const finite = [bits, actual.value].every((value) => !isNan(value, float) && !isInfinite(value, float));
  return finite && ulpDistance(bits, actual.value, float) <= ulps;
}

function showPiece(piece: Piece, shape: Shape): Shown {
  if (piece.isUndefined) return { text: 'undefined' };
  if (piece.anyNan) return { text: 'nan', reading: 'any NaN' };
  const shown = showBits(constant(piece.width, piece.bits), shape);
  return piece.ulps === undefined ? shown : { ...shown, reading: `${shown.reading}, within ${piece.ulps} ulps` };
}

/** A long run of bytes is shown from the first one that is wrong. */
function fromFirstDifference(piece: Piece, actual: Concrete): [Piece, Concrete] {
  const wrong = (piece.bits ^ actual.value) | actual.unknown;
  const skip =
    piece.shape === 'bytes' && piece.width > 256 ? (constant(piece.width, wrong).ctz().known as bigint) & ~7n : 0n;
  const width = piece.width - Number(skip);
  return [
    { ...piece, offset: piece.offset + Number(skip), width, bits: piece.bits >> skip },
    actual.high(width) as Concrete,
  ];
}

/** A mismatch, and the memory that it is about when that is just a part of its spot. */
export type Found = Mismatch & { stored?: { address: bigint; size: number } };

function nameOf({ entry, spot }: Expectation): string {
  return 'location' in spot ? spot.location.name : 'placed' in spot ? spot.placed.buffer.name : `[${entry.key}]`;
}

/** For the bits of a buffer from `offset` on: the first element among them. */
function elementAt(placed: Placed, offset: number): Required<Pick<Found, 'location' | 'stored'>> {
  const { name, element } = placed.buffer;
  const address = addressOfElement(placed, Math.floor(offset / 8 / element.bytes));
  return { location: `${name}[${indexOf(placed, address)}]`, stored: { address, size: element.bytes } };
}

/** The ways in which an end state falls short of one expectation. */
export function judge(expectation: Expectation, subject: Subject, start: MachineState, end: MachineState): Found[] {
  const { entry, spot, wanted } = expectation;
  const name = nameOf(expectation);
  const actual = valueAt(spot, end);
  const mismatch = (location: string, expected: Shown, got: Shown, seen: typeof actual): Mismatch[] => {
    const source =
      seen instanceof Concrete && seen.unknown !== 0n ? describeSource(subject.program, seen.source) : undefined;
    const note = source ? { note: `it depends on what ${source} leaves undefined` } : {};
    return [{ location, at: entry.at, expected, actual: got, ...note }];
  };

  if (wanted === 'undefined') {
    return actual instanceof Concrete && actual.unknown !== 0n
      ? []
      : mismatch(name, { text: 'undefined' }, show(spot, end), actual);
  }
  if (wanted === 'unchanged') {
    const before = valueAt(spot, start);
    const same =
      actual instanceof Concrete && before instanceof Concrete ? actual.known === before.value : actual === before;
    if (!same && 'placed' in spot) {
      const [was, now] = [before, actual] as Concrete[];
      const first = constant(now.width, (was.value ^ now.value) | now.unknown).ctz().known as bigint;
      const place = elementAt(spot.placed, Number(first));
      const { width, reading } = spot.placed.buffer.element;
      const [old, got] = [start, end].map(({ memory }) => memory.read(place.stored.address, width / 8));
      return [
        {
          ...mismatch(name, { ...showBits(old, reading), reading: 'unchanged' }, showBits(got, reading), got)[0],
          ...place,
        },
      ];
    }
    return same ? [] : mismatch(name, { ...show(spot, start), reading: 'unchanged' }, show(spot, end), actual);
  }
  const isFlags = 'location' in spot && shapeOf(spot.location) === 'flags';
  return wanted.flatMap((whole, lane): Found[] => {
    const shape = isFlags ? 'flags' : whole.shape;
    const label = wanted.length > 1 ? `${name}[${lane}]` : name;
    if (typeof actual === 'string')
      return lane > 0 ? [] : mismatch(name, showPiece(whole, shape), { text: actual }, actual);
    const place = 'placed' in spot && entry.value.kind === 'list' ? elementAt(spot.placed, whole.offset) : undefined;
    // Cutting each element out of a long buffer would take time with the square of its length.
    const part = place
      ? end.memory.read(place.stored.address, whole.width / 8)
      : actual.extract(whole.offset, whole.width);
    const agrees = isFlags ? ((part.value ^ whole.bits) & ~part.unknown & ~FIXED_RFLAGS) === 0n : matches(whole, part);
    if (agrees) return [];
    const [piece, rest] = fromFirstDifference(whole, part);
    const skipped = (piece.offset - whole.offset) / 8;
    const where = skipped ? `${label} from byte ${skipped}` : label;
    const [found] = mismatch(where, showPiece(piece, shape), showBits(rest, shape), isFlags ? 'empty' : rest);
    if (!('placed' in spot)) return [found];
    const wrong = constant(rest.width, (piece.bits ^ rest.value) | rest.unknown).ctz().known as bigint;
    return [{ ...found, stored: elementAt(spot.placed, piece.offset + (place ? 0 : Number(wrong))).stored, ...place }];
  });
}
