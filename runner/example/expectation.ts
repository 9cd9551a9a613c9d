// Resolves `expect` into things to look at, and judges an end state against them.
import { Concrete, constant } from '../../core/bits/concrete.js';
import { hex } from '../../core/bytes.js';
import { InputError } from '../../core/diagnostic.js';
import { type FloatWidth, isInfinite, isNan, ulpDistance } from '../../core/float-text.js';
import { parseExpression } from '../../dsl/expression/index.js';
import type { Entry, Piece, StateSpec } from '../../dsl/model.js';
import { encodeValue } from '../../dsl/value.js';
import type { MachineState } from '../../emulator/machine-state.js';
import { describeSource } from '../explain/ending.js';
import { type Shape, shapeOf, showBits, showLocation } from '../explain/show.js';
import type { Mismatch, Shown } from '../results/results.js';
import { addressOf, FIXED_RFLAGS, type Pins, sizeOf } from '../side/given.js';
import { type Location, piecesFor } from '../side/location.js';
import { isArgument, requireLocation } from '../side/names.js';
import type { Subject } from '../side/subject.js';

export type Spot = { location: Location } | { address: bigint; size: number };

export interface Expectation {
  entry: Entry;
  spot: Spot;
  wanted: Piece[] | 'unchanged' | 'undefined';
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

export function resolveExpect(expect: StateSpec, subject: Subject, pins: Pins, start: MachineState): Expectation[] {
  return [
    ...expect.named.map((entry) => resolveNamed(entry, subject)),
    ...expect.memory.map((entry) => resolveMemory(entry, subject, pins, start)),
  ];
}

/** A word, where there is no value to read. */
export function valueAt(spot: Spot, state: MachineState): Concrete | 'empty' | 'unmapped' {
  if ('location' in spot) {
    return spot.location.isEmpty?.(state).known === 1n ? 'empty' : (spot.location.read(state) as Concrete);
  }
  const { address, size } = spot;
  return state.memory.firstUnmapped(address, size) === undefined ? state.memory.read(address, size) : 'unmapped';
}

function show(spot: Spot, state: MachineState): Shown {
  if ('location' in spot) return showLocation(spot.location, state);
  const value = valueAt(spot, state);
  return typeof value === 'string' ? { text: value } : showBits(value, 'bytes');
}

export function matches({ bits, width, anyNan, ulps }: Piece, actual: Concrete): boolean {
  if (actual.unknown !== 0n) return false;
  const float = width as FloatWidth;
  if (anyNan) return isNan(actual.value, float);
  if (ulps === undefined || actual.value === bits) return actual.value === bits;
  const finite = [bits, actual.value].every((value) => !isNan(value, float) && !isInfinite(value, float));
  return finite && ulpDistance(bits, actual.value, float) <= ulps;
}

function showPiece(piece: Piece, shape: Shape): Shown {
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

/** The ways in which an end state falls short of one expectation. */
export function judge(
  { entry, spot, wanted }: Expectation,
  subject: Subject,
  start: MachineState,
  end: MachineState,
): Mismatch[] {
  const name = 'location' in spot ? spot.location.name : `[${entry.key}]`;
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
    return same ? [] : mismatch(name, { ...show(spot, start), reading: 'unchanged' }, show(spot, end), actual);
  }
  const isFlags = 'location' in spot && shapeOf(spot.location) === 'flags';
  return wanted.flatMap((whole, lane) => {
    const shape = isFlags ? 'flags' : whole.shape;
    const label = wanted.length > 1 ? `${name}[${lane}]` : name;
    if (typeof actual === 'string')
      return lane > 0 ? [] : mismatch(name, showPiece(whole, shape), { text: actual }, actual);
    const part = actual.extract(whole.offset, whole.width);
    const agrees = isFlags ? ((part.value ^ whole.bits) & ~part.unknown & ~FIXED_RFLAGS) === 0n : matches(whole, part);
    if (agrees) return [];
    const [piece, rest] = fromFirstDifference(whole, part);
    const skipped = (piece.offset - whole.offset) / 8;
    const where = skipped ? `${label} from byte ${skipped}` : label;
    return mismatch(where, showPiece(piece, shape), showBits(rest, shape), isFlags ? 'empty' : rest);
  });
}
