// Applies `given` to a starting state: numbers for an example, or terms for a proof.

import type { Bits } from '../../core/bits/bits.js';
import { constant } from '../../core/bits/concrete.js';
import { bitLength } from '../../core/bits/operations.js';
import { bytesOf } from '../../core/bytes.js';
import { InputError } from '../../core/diagnostic.js';
import { LIMITS } from '../../core/limits.js';
import { FSW, RSP, SYSTEM_FLAGS, X87_IN_USE } from '../../core/slots.js';
import type { StartState, State } from '../../core/state.js';
import { type Expression, evaluateAddress, parseExpression } from '../../dsl/expression/index.js';
import type { Entry, Piece, StateSpec } from '../../dsl/model.js';
import { encodeValue } from '../../dsl/value.js';
import { MachineState } from '../../emulator/machine-state.js';
import { zeroBytes } from '../../emulator/memory.js';
import { type BufferPin, resolveBufferPin } from '../buffers/contents.js';
import { type Location, piecesFor } from './location.js';
import { findBuffer, isArgument, requireLocation, scopeOf, withArraysSpread } from './names.js';
import type { Subject } from './subject.js';

export interface NamedPin {
  entry: Entry;
  location: Location;
  pieces: Piece[];
}

export interface MemoryPin {
  entry: Entry;
  address: Expression;
  pieces: Piece[];
}

/** A `given`, with its names resolved and its values encoded. */
export interface Pins {
  named: NamedPin[];
  memory: MemoryPin[];
  buffers: BufferPin[];
  /** Where the run returns to, in place of the usual address. */
  returnAddress?: { entry: Entry; value: bigint };
}

export const RETURN_ADDRESS_KEY = 'return_address';

/** Bit 1 and IF are set whatever a spec says, so that `rflags: 0` and `rflags: 0x202` mean the same. */
export const FIXED_RFLAGS = 0x202n;
const NESTED_TASK_AND_ID = 0x20_4000n;
const SETTABLE_RFLAGS = 0xcd5n | NESTED_TASK_AND_ID;

export function sizeOf(pieces: readonly Piece[]): number {
  const last = pieces[pieces.length - 1];
  return (last.offset + last.width) / 8;
}

function bitsOf(pieces: readonly Piece[]): bigint {
  return pieces.reduce((all, { bits, offset }) => all | (bits << BigInt(offset)), 0n);
}

/** Why no CPU could be in this state in user mode. */
function impossibility({ location, pieces }: NamedPin): string | undefined {
  const value = bitsOf(pieces);
  switch (location.register?.name) {
    case 'rflags':
    case 'eflags':
      return value & ~(SETTABLE_RFLAGS | FIXED_RFLAGS) ? 'only the status flags, DF, NT and ID can be set' : undefined;
    case 'mxcsr':
      return value >> 16n ? 'bits 16 and up are reserved' : undefined;
    case 'fs_base':
    case 'gs_base':
      return BigInt.asIntN(48, value) === BigInt.asIntN(64, value) ? undefined : 'it must be a canonical address';
    default:
      return undefined;
  }
}

function resolveNamed(entry: Entry, subject: Subject): NamedPin {
  const location = requireLocation(subject, entry.key, entry.at, ['mem']);
  if (!location.assign) throw new InputError('given-result', '"return" belongs under expect, not given', entry.at);
  const buffer = location.register && subject.buffers?.find(({ pointer }) => pointer.slots.includes(location.slots[0]));
  if (buffer) {
    const message = `${location.name} holds the address of ${buffer.name}`;
    throw new InputError('conflicting-values', message, entry.at, `give the address as ${buffer.name}`);
  }
  const pin = { entry, location, pieces: piecesFor(entry, location) };
  const problem = impossibility(pin);
  if (problem)
    throw new InputError('impossible-state', `${location.name} cannot start with this value: ${problem}`, entry.at);
  return pin;
}

function resolveReturnAddress(entry: Entry, { program }: Subject): Pins['returnAddress'] {
  const pieces = encodeValue(entry, { kind: 'register', name: RETURN_ADDRESS_KEY, width: program.mode, x87: false });
  return { entry, value: bitsOf(pieces) };
}

export function resolveGiven(given: StateSpec, subject: Subject): Pins {
  let bytes = 0;
  const memory = given.memory.map((entry): MemoryPin => {
    const pieces = encodeValue(entry, { kind: 'memory' });
    bytes += sizeOf(pieces);
    if (bytes > LIMITS.mappedBytes) {
      throw new InputError('too-much-memory', `given.mem names more than ${LIMITS.mappedBytes >> 20} MiB`, entry.at);
    }
    return { entry, address: parseExpression({ text: entry.key, at: entry.at }), pieces };
  });
  const pins: Pins = { named: [], memory, buffers: [] };
  for (const entry of withArraysSpread(given.named, subject)) {
    const buffer = findBuffer(subject, entry.key);
    if (buffer) pins.buffers.push(resolveBufferPin(entry, buffer, subject));
    else if (entry.key.toLowerCase() === RETURN_ADDRESS_KEY) pins.returnAddress = resolveReturnAddress(entry, subject);
    else pins.named.push(resolveNamed(entry, subject));
  }
  return pins;
}

/** The `st` values given are the whole stack, as if they had been pushed. */
function shapeX87Stack(state: StartState, pins: readonly NamedPin[]): void {
  const inUse = pins.reduce(
    (bits, { location: { register } }) => (register?.kind === 'x87' ? bits | (1 << register.index) : bits),
    0,
  );
  if (inUse === 0) return;
  state.set(X87_IN_USE, constant(8, inUse));
  state.set(FSW, state.get(FSW).insert(11, constant(3, -bitLength(BigInt(inUse)))));
}

function withPieces(value: Bits, pieces: readonly Piece[]): Bits {
  return pieces.reduce((whole, { offset, width, bits }) => whole.insert(offset, constant(width, bits)), value);
}

function assign(state: StartState, { location, pieces }: NamedPin): void {
  const value = withPieces(location.read(state), pieces);
  location.assign?.(state, value);
  if (location.register?.kind === 'rflags')
    state.set(SYSTEM_FLAGS, value.zext(64).and(NESTED_TASK_AND_ID).or(FIXED_RFLAGS));
}

function stillHolds(state: State, { location, pieces }: NamedPin): boolean {
  const value = location.read(state);
  const fixed = location.register?.kind === 'rflags' ? FIXED_RFLAGS : 0n;
  const given = withPieces(value, pieces);
  return (location.narrowed?.(given) ?? given).or(fixed).eq(value).known !== 0n;
}

function conflict(entry: Entry): InputError {
  const message = `${entry.key} overlaps another value in given, and they disagree`;
  return new InputError('conflicting-values', message, entry.at, 'give each bit one value');
}

/** What a case inherits, then its own entries, which may lie over them. Within a layer, overlaps must agree. */
function layersOf<Pin extends { entry: Entry }>(pins: readonly Pin[]): Pin[][] {
  return [pins.filter(({ entry }) => entry.inherited), pins.filter(({ entry }) => !entry.inherited)];
}

export function applyNamed(state: StartState, { named }: Pins, subject: Subject): void {
  // What the caller passes on the stack goes with the stack pointer.
  for (const pin of named) if (pin.location.register && pin.location.slots[0] === RSP) assign(state, pin);
  subject.convention?.setUp(state);
  shapeX87Stack(state, named);
  // An MMX register's place depends on TOP, and an argument lies over part of a register.
  const rank = ({ location }: NamedPin): number =>
    isArgument(subject, location) ? 2 : location.register?.kind === 'mmx' ? 1 : 0;
  for (const layer of layersOf(named)) {
    for (const pin of layer.sort((a, b) => rank(a) - rank(b))) assign(state, pin);
    const broken = layer.length > 1 ? layer.find((pin) => !stillHolds(state, pin)) : undefined;
    if (broken) throw conflict(broken.entry);
  }
}

export function addressOf(expression: Expression, subject: Subject, start: State): Bits {
  return evaluateAddress(expression, scopeOf(subject, start)).low(subject.program.mode).zext(64);
}

/** With more memory than this, a proof looks at it only where the code reads it. */
const EAGER_BYTES = 4096;

const bytesByPiece = new WeakMap<Piece, Uint8Array>();

function bytesOfPiece(piece: Piece): Uint8Array {
  const size = piece.width / 8;
  const bytes = bytesByPiece.get(piece) ?? (piece.bits === 0n ? zeroBytes(size) : bytesOf(piece.bits, size));
  bytesByPiece.set(piece, bytes);
  return bytes;
}

function isLarge(pins: readonly MemoryPin[]): boolean {
  return pins.reduce((total, { pieces }) => total + sizeOf(pieces), 0) > EAGER_BYTES;
}

/** Whether memory holds what one of the pins asks for. With free pointers this is an assumption; with numbers, a check. */
export function memoryHolds(state: State, pin: MemoryPin, all: readonly MemoryPin[], subject: Subject): Bits[] {
  const address = addressOf(pin.address, subject, state);
  return pin.pieces.flatMap((piece) => {
    const at = address.add(piece.offset / 8);
    if (!isLarge(all)) return state.load(at, piece.width / 8).eq(constant(piece.width, piece.bits));
    // `StartState.pin` sees to it for terms.
    if (!(state instanceof MachineState)) return [];
    return constant(1, Number(state.memory.holds(at.known as bigint, bytesOfPiece(piece))));
  });
}

export function storePins(state: StartState, pins: readonly MemoryPin[], subject: Subject): void {
  for (const { address, pieces } of pins) {
    const first = addressOf(address, subject, state);
    for (const piece of pieces) {
      const at = first.add(piece.offset / 8);
      if (isLarge(pins)) state.pin(at, bytesOfPiece(piece));
      else state.store(at, constant(piece.width, piece.bits));
    }
  }
}

/** For an example, where every address is a number and so an overlap is certain. */
export function applyMemory(state: StartState, { memory }: Pins, subject: Subject): void {
  for (const layer of layersOf(memory)) {
    storePins(state, layer, subject);
    const broken = layer
      .slice(0, -1)
      .find((pin) => memoryHolds(state, pin, layer, subject).some(({ known }) => known === 0n));
    if (broken) throw conflict(broken.entry);
  }
}
