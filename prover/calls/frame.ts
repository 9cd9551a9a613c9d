// A callee that is given an address in the caller's frame. Machine code does not say where the object there ends, so
// all of the frame is in reach, but for saved registers. Sides lay out their frames differently, so its bytes go by
// their distance from the first such address.
import type { Bits } from '../../core/bits/bits.js';
import type { Callee } from '../../core/callee.js';
import { STACK } from '../../core/layout.js';
import { GPRS, RSP, YMMS } from '../../core/slots.js';
import { accessAt } from '../symbolic/access.js';
import type { Guard } from '../symbolic/guard.js';
import type { SymbolicMachine } from '../symbolic/machine.js';
import type { Term } from '../terms/index.js';

const LARGEST_FRAME = 0x4000n;
/** Compilers push one of these only to make room. */
const NEVER_SAVED = /^r([acd]x|8|9|1[01])$/;

/** The message completes "f is called, and ...". */
export class Unfollowable extends Error {}

/** Nominal addresses. */
export interface Exposed {
  anchor: bigint;
  /** The bottom of the frame when its address was first passed. */
  bottom: bigint;
}

export interface FrameBytes {
  anchor: bigint;
  /** By distance: each byte in reach, and what the side or an earlier callee has put there. */
  bytes: Map<bigint, { value: Bits; byCallee: boolean } | undefined>;
  /** The distances that the prototype says the arguments point to. */
  pointees: Set<bigint>;
}

interface Exposure {
  values: { bits: Bits; inFrame: boolean }[];
  exposed?: Exposed;
  frame?: FrameBytes;
}

const writtenByCallees = new WeakSet<Bits>();

function stackAddress({ memory, mode }: SymbolicMachine, value: Bits): bigint | undefined {
  if (value.known !== undefined || value.width < mode) return undefined;
  const place = memory.pointers.cellAt(memory.pointer(value), 1)?.place;
  return place?.block?.kind === 'stack' ? place.address.known : undefined;
}

function exposedEarlier(guard: Guard, earlier: readonly { guard: Guard; exposed?: Exposed }[]): Exposed | undefined {
  const exposing = earlier.filter(({ exposed }) => exposed);
  const sure = exposing.find((event) => guard.implies(event.guard));
  if (exposing.every(({ exposed }) => exposed === sure?.exposed)) return sure?.exposed;
  throw new Unfollowable('only some paths to the call have passed on an address in the frame');
}

function bytesOf(machine: SymbolicMachine, { anchor, bottom }: Exposed, lowest: bigint): FrameBytes['bytes'] {
  const { path, memory, mode, world } = machine;
  const top = STACK[mode].pointer;
  if (top - bottom > LARGEST_FRAME || memory.log.some(({ place }) => place.block?.kind === 'stack')) {
    throw new Unfollowable('it can reach a frame that is large, or is stored to at an index');
  }
  // Under a signature, a register that carries no argument holds nothing that a callee could want.
  const entered = new Map<Bits, 'saved' | 'junk'>();
  for (const { index, name, width } of [...GPRS, ...YMMS]) {
    const value = world.terms.of(machine.inputs[index].low(width > 64 ? 128 : mode));
    const [variable, ...others] = world.unknowns.variablesUnder([value]);
    if (variable?.name === name && others.length === 0) entered.set(value, NEVER_SAVED.test(name) ? 'junk' : 'saved');
  }
  const bytes: FrameBytes['bytes'] = new Map();
  for (let at = bottom > lowest ? bottom : lowest; at < top; at++) {
    const cell = path.cells.get(at);
    const kind = cell && entered.get(cell.word);
    if (kind === 'saved') continue;
    const isBlank = !cell || kind === 'junk' || world.unknowns.undefinedValues.has(cell.word as Term);
    if (!isBlank && world.anchors.derivedAddress(world.terms.of(cell.word)).known !== 0n) {
      throw new Unfollowable("it can reach a frame that holds an address of the side's own");
    }
    bytes.set(
      at - anchor,
      isBlank ? undefined : { value: cell.word.extract(8 * cell.index, 8), byCallee: writtenByCallees.has(cell.word) },
    );
  }
  return bytes;
}

/** What a call shows of the frame. `passed` begins with the values of the arguments. */
export function expose(
  machine: SymbolicMachine,
  { args, returns }: Callee,
  passed: readonly Bits[],
  earlier: readonly { guard: Guard; exposed?: Exposed }[],
  hasSignature: boolean,
): Exposure {
  const addresses = passed.map((bits, i) =>
    i < args.length && bits.width === machine.mode ? stackAddress(machine, bits) : undefined,
  );
  const first = addresses.find((address) => address !== undefined);
  const before = exposedEarlier(machine.path.guard, earlier);
  if (first === undefined && !before) return { values: passed.map((bits) => ({ bits, inFrame: false })) };
  const pointer = stackAddress(machine, machine.get(RSP));
  if (!hasSignature) throw new Unfollowable('it is given an address in the frame, which needs a signature');
  if (pointer === undefined) throw new Unfollowable('the stack pointer depends on the input');
  const lowest = pointer + (returns?.frame ?? BigInt(machine.mode / 8));
  const exposed = before ?? { anchor: first as bigint, bottom: lowest };
  const bytes = bytesOf(machine, exposed, lowest);
  const pointees = new Set<bigint>();
  const values = passed.map((bits, i) => {
    const address = addresses[i];
    if (address === undefined) return { bits, inFrame: false };
    const distance = address - exposed.anchor;
    for (let at = distance; at < distance + BigInt(args[i].pointee || 1); at++) {
      if (!bytes.has(at))
        throw new Unfollowable(`its argument ${args[i].name} points to stack that is not the frame's to give`);
      pointees.add(at);
    }
    return { bits: bits.like(distance), inFrame: true };
  });
  return { values, exposed, frame: { anchor: exposed.anchor, bytes, pointees } };
}

/** What the k-th callee leaves in the frame. */
export function frameAfter({ world }: SymbolicMachine, k: number, distance: bigint, size: number): Term {
  return world.unknowns.memory(accessAt(world.terms.constant(64, distance), size), `frame${k}`);
}

export function overwriteFrame(
  machine: SymbolicMachine,
  { anchor, bytes }: FrameBytes,
  answer: (valueAt: (k: number) => Bits) => Bits,
): void {
  let next: bigint | undefined;
  for (const distance of bytes.keys()) {
    if (next !== undefined && distance < next) continue;
    let size = 1;
    while ((distance + BigInt(size)) % 8n !== 0n && bytes.has(distance + BigInt(size))) size++;
    const word = answer((k) => frameAfter(machine, k, distance, size));
    writtenByCallees.add(word);
    machine.memory.storeCell(machine.path.cells, anchor + distance, word);
    next = distance + BigInt(size);
  }
}
