// The buffers of a counterexample by name, with as little of their addresses as it takes to repeat it.
import { type Concrete, constant } from '../../core/bits/concrete.js';
import { hex, littleEndian } from '../../core/bytes.js';
import { diagnosticOf } from '../../core/diagnostic.js';
import { type FloatWidth, isNan } from '../../core/float-text.js';
import { PAGE_SIZE } from '../../core/layout.js';
import { contains } from '../../core/program.js';
import { parseExpression } from '../../dsl/expression/index.js';
import { parseInteger } from '../../dsl/integer.js';
import type { Entry } from '../../dsl/model.js';
import { runBuiltin } from '../../emulator/engines/builtin/index.js';
import type { MachineState } from '../../emulator/machine-state.js';
import type { Counterexample, Execution } from '../../prover/claim.js';
import { samenessOfNumbers } from '../../prover/same-pointers.js';
import { hullOf, overlaps, type Placed, rowsOf, sizeOfBuffer } from '../buffers/buffer.js';
import type { BufferPin } from '../buffers/contents.js';
import { guardOf, readableIn } from '../buffers/guard.js';
import { placeBuffers } from '../buffers/place.js';
import { bitsIn, bufferAt, isNull, placedIn } from '../buffers/placed.js';
import { elementsIn, elementText, showBuffer, textOf } from '../buffers/show.js';
import { runsOf } from '../explain/changes.js';
import { finished } from '../explain/ending.js';
import { showBits, spacedHex } from '../explain/show.js';
import type { Given, Refutation } from '../results/results.js';
import { addressOf } from '../side/given.js';
import type { Stated } from './claims.js';
import { describeInput } from './input.js';

/** Nothing leaves the choice to the example. */
type Placement = { address: string } | { offset: number } | undefined;

/** Bytes that lie around a buffer, and that `overread` lets the code see. */
interface Surrounding {
  buffer: number;
  distance: bigint;
  bytes: Uint8Array;
}

const PATIENCE_MS = 1000;
const CACHE_LINE = 64n;
const LONGEST_LIST_OF_ZEROS = 16;

function relative({ buffer }: Placed, distance: bigint): string {
  return `${buffer.name}${distance > 0n ? '+' : ''}${distance || ''}`;
}

/** The choices for one buffer, from the most exact to the least. */
function placementsOf(placed: Placed, earlier: readonly Placed[]): Placement[] {
  const { address, buffer } = placed;
  if (isNull(placed)) return [{ address: '0' }];
  const partner = earlier.find((other) => other.address === address || overlaps(hullOf(other), hullOf(placed)));
  if (partner) return [{ address: relative(partner, address - partner.address) }];
  const offsets = [address % BigInt(PAGE_SIZE), address % CACHE_LINE].filter(
    (each) => each % BigInt(buffer.alignment) === 0n,
  );
  return [{ address: hex(address) }, ...[...new Set(offsets)].map((offset) => ({ offset: Number(offset) })), undefined];
}

function contentBytes(placed: Placed, { memory }: MachineState): Uint8Array {
  return Buffer.concat(rowsOf(placed).map(({ start, end }) => memory.readBytes(start, Number(end - start))));
}

function pinFor(placed: Placed, placement: Placement, start: MachineState): BufferPin {
  const { buffer } = placed;
  const { name: key, at } = buffer;
  const entry: Entry = { key, at, value: { kind: 'bytes', bytes: contentBytes(placed, start) } };
  const address = placement && 'address' in placement ? parseExpression({ text: placement.address, at }) : undefined;
  const offset = placement && 'offset' in placement ? placement.offset : undefined;
  return { entry, buffer, address, offset, hasContents: buffer.access !== 'write' && sizeOfBuffer(placed) > 0 };
}

function agreeWhereDefined(a: Concrete, b: Concrete): boolean {
  return ((a.value ^ b.value) & ~a.unknown & ~b.unknown) === 0n;
}

/** Whether an example with its buffers so placed goes wrong as the counterexample does. */
function repeats(
  { subjects, claim }: Stated,
  { replays, differs, input }: Counterexample,
  placements: Placement[],
  surroundings: Surrounding[],
  deadline: number,
): boolean {
  const executions: Execution[] = [];
  for (const [i, subject] of subjects.entries()) {
    const { run, outcome } = replays[i];
    const [before, start] = [placedIn(subject, run.start), run.start.copy()];
    const moved = placeBuffers(
      start,
      subject,
      before.map((placed, n) => pinFor(placed, placements[n], run.start)),
    );
    for (const { buffer, distance, bytes } of surroundings)
      start.memory.writeBytes(moved[buffer].address + distance, bytes);
    const { ending, state } = runBuiltin({ ...run, start, deadline, guard: guardOf(subject, moved, start) });
    const isEndless = ending.kind === 'out-of-steps' && !differs.includes('secret');
    if (ending.kind !== outcome.ending.kind || (ending.address !== outcome.ending.address && !isEndless)) return false;
    if (!finished(ending)) continue;
    if (!moved.every((placed, n) => agreeWhereDefined(bitsIn(placed, state), bitsIn(before[n], outcome.state))))
      return false;
    executions.push({ start, end: state, returned: constant(1, Number(ending.kind === 'return')) });
  }
  if (executions.length < subjects.length) return true;
  const args = claim.args.map(({ width }, i) => constant(width, input.args[i] ?? 0n));
  const same = samenessOfNumbers(replays.map(({ run }) => run.program));
  return claim
    .conditions(executions, args, same)
    .every(({ name, holds }) => !differs.includes(name) || holds.known !== 1n);
}

function surroundingsOf(buffers: Placed[], addresses: bigint[], start: MachineState): Surrounding[] {
  const outside = addresses.filter((address) => !bufferAt(buffers, address));
  return buffers.flatMap((placed, buffer) => {
    const readable = placed.buffer.overread === 0 ? [] : readableIn(placed);
    return runsOf(outside.filter((address) => readable.some((range) => contains(range, address)))).map((run) => ({
      buffer,
      distance: run.start - placed.address,
      bytes: start.memory.readBytes(run.start, Number(run.end - run.start)),
    }));
  });
}

/** In the form that reads best, and as a mapping that could have a placement added. Nothing if it holds no input. */
function contentsAsGiven(
  placed: Placed,
  start: MachineState,
): { plain?: string | string[]; typed: Record<string, string | string[]> } | undefined {
  const { element, count, access } = placed.buffer;
  if (access === 'write' || isNull(placed)) return undefined;
  const bytes = contentBytes(placed, start);
  if (bytes.length === 0) return { plain: [], typed: {} };
  if (bytes.length > LONGEST_LIST_OF_ZEROS * element.bytes && bytes.every((byte) => byte === 0))
    return { typed: { zeros: String(bytes.length) } };
  const raw = { typed: { bytes: spacedHex(bytes) } };
  if (count === 'string') {
    const text = textOf(placed, start);
    const isPlain =
      text !== undefined && parseInteger(text.trim()) === undefined && !/^\s*(unchanged|undefined)\s*$/i.test(text);
    return isPlain ? { ...raw, plain: text } : raw;
  }
  const elements = elementsIn(placed, start);
  const hasNan = element.reading === 'float' && elements.some(({ value }) => isNan(value, element.width as FloatWidth));
  if (hasNan || ![1, 2, 4, 8].includes(element.bytes)) return raw;
  const plain = elements.map((each) => elementText(each, element));
  return { plain, typed: { [`${element.reading === 'signed' ? 'i' : element.reading[0]}${element.width}`]: plain } };
}

function describePlacement(placement: Placement): string | undefined {
  if (!placement) return undefined;
  return 'address' in placement ? `at ${placement.address}` : `at offset ${placement.offset} of a page`;
}

/** Starts from the counterexample's own addresses, and gives up each detail that turns out not to matter. */
function simplest(
  stated: Stated,
  counterexample: Counterexample,
  buffers: Placed[],
  around: Surrounding[],
): [Placement[], Surrounding[]] {
  const deadline = performance.now() + PATIENCE_MS;
  const works = (placements: Placement[], surroundings: Surrounding[]): boolean => {
    try {
      return performance.now() < deadline && repeats(stated, counterexample, placements, surroundings, deadline);
    } catch (caught) {
      return !diagnosticOf(caught);
    }
  };
  const choices = buffers.map((placed, i) => placementsOf(placed, buffers.slice(0, i)));
  let placements = choices.map(([exact]) => exact);
  for (const [i, [, ...looser]] of choices.entries()) {
    const suits = (placement: Placement): boolean => works(placements.with(i, placement), around);
    // An example misaligns a buffer by itself, but a report should say so when that is the cause.
    const found = looser.findLastIndex((placement) => suits(placement) && (placement || suits({ offset: 0 })));
    if (found >= 0) placements = placements.with(i, looser[found]);
  }
  return [placements, around.length > 0 && works(placements, []) ? [] : around];
}

/** As `describeInput`, for a claim that may have buffers. */
export function describeWholeInput(
  stated: Stated,
  counterexample: Counterexample,
): Pick<Refutation, 'given' | 'input'> {
  const { subjects, pins } = stated;
  const [subject] = subjects;
  if (!subject.buffers) return describeInput(stated, counterexample);
  const { start } = counterexample.replays[0].run;
  const { slots, memory } = counterexample.input;
  const buffers = placedIn(subject, start);
  const own = guardOf(subject, [], start).readable;
  const isOwn = (address: bigint): boolean => own.some((range) => contains(range, address));
  const pointers = subjects.flatMap((each) => each.buffers ?? []).flatMap(({ pointer }) => pointer.slots);
  const rest = describeInput(
    {
      ...stated,
      pins: [
        {
          ...pins[0],
          memory: pins[0].memory.filter(({ address }) => isOwn(addressOf(address, subject, start).known as bigint)),
        },
      ],
    },
    {
      ...counterexample,
      input: {
        ...counterexample.input,
        slots: new Map([...slots].filter(([slot]) => !pointers.includes(slot))),
        memory: new Map([...memory].filter(([address]) => isOwn(address))),
      },
    },
  );
  const [placements, surroundings] = simplest(
    stated,
    counterexample,
    buffers,
    surroundingsOf(buffers, [...memory.keys()], start),
  );
  const { mem, ...given } = rest.given as Given;
  const input = rest.input.filter(({ location }) => !buffers.some(({ buffer }) => buffer.name === location));
  for (const [i, placed] of buffers.entries()) {
    const [{ name }, placement, contents] = [placed.buffer, placements[i], contentsAsGiven(placed, start)];
    const where = placement && ('address' in placement ? placement : { offset: String(placement.offset) });
    delete given[name];
    if (where || contents)
      given[name] = where ? { ...contents?.typed, ...where } : (contents?.plain ?? contents?.typed ?? []);
    const shown =
      contents || isNull(placed) ? showBuffer(placed, start) : { text: `room for ${placed.count * placed.rows}` };
    const reading = [shown.reading, !isNull(placed) && describePlacement(placement)].filter(Boolean).join(', ');
    input.push({ location: name, value: { text: shown.text, ...(reading ? { reading } : {}) } });
  }
  const near = surroundings.map(({ buffer, distance, bytes }) => ({ key: relative(buffers[buffer], distance), bytes }));
  for (const { key, bytes } of near)
    input.push({ location: `[${key}]`, value: showBits(constant(8 * bytes.length, littleEndian(bytes)), 'bytes') });
  const stored = {
    ...(mem as object),
    ...Object.fromEntries(near.map(({ key, bytes }) => [key, { bytes: spacedHex(bytes) }])),
  };
  return { given: Object.keys(stored).length > 0 ? { ...given, mem: stored } : given, input };
}
