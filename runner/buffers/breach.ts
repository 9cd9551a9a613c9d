// Tells an access out of bounds in the terms of the spec.
import { basename } from 'node:path';
import { PAGE_SIZE } from '../../core/layout.js';
import { contains, lineAt, type Program } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import { firstOutside } from '../../emulator/access.js';
import type { Ending, Run } from '../../emulator/run.js';
import { describeEnding } from '../explain/ending.js';
import { hullOf, type Placed, rowsOf } from './buffer.js';
import { readableIn } from './guard.js';
import { bufferAt, indexOf, isNull } from './placed.js';

type Breach = Ending & { kind: 'breach' };

/** An access further than this from every buffer is not put down to any. */
const NEAR = 1n << 20n;

function bytes(count: bigint | number): string {
  return `${count} ${Number(count) === 1 ? 'byte' : 'bytes'}`;
}

function distanceTo(placed: Placed, byte: bigint): bigint {
  const { start, end } = hullOf(placed);
  return byte < start ? start - byte : byte >= end ? byte - end : 0n;
}

/** Past the end, an index counts from the expression that gave the count: `n`, `n + 1`. */
function indexText(placed: Placed, byte: bigint): string {
  const { count, rows, name, inputs } = placed.buffer;
  const index = indexOf(placed, byte);
  if (rows || index < placed.count || (count !== 'string' && inputs.length === 0)) return `${index}`;
  const [text, beyond] =
    count === 'string' ? [`len(${name})`, index - placed.count + 1n] : [count.text.trim(), index - placed.count];
  return beyond === 0n ? text : `${/[<>&|^?]/.test(text) ? `(${text})` : text} + ${beyond}`;
}

function inBuffer({ access, accessed, size }: Breach, placed: Placed): string {
  const { name, overread } = placed.buffer;
  const allowed = access === 'read' ? readableIn(placed) : rowsOf(placed);
  const byte = firstOutside(allowed, accessed, size);
  const element = `${name}[${indexText(placed, byte ?? accessed)}]`;
  if (isNull(placed)) return `${name}[${indexOf(placed, accessed)}], though ${name} is null`;
  if (byte === undefined) return `${element}, though ${name} may only be read`;
  const { start, end } = hullOf(placed);
  if (byte < start) return `${element}, ${bytes(start - byte)} before the start`;
  if (byte < end) return `${element}, in a gap between its rows`;
  const limit = overread === 'page' ? ', on another page' : overread > 0 ? `, where overread allows ${overread}` : '';
  return `${element}, ${bytes(accessed + BigInt(size) - end)} past the end${access === 'read' ? limit : ''}`;
}

function onStack({ accessed }: Breach, { program, start }: Run): string {
  const offset = accessed - start.get(RSP).value;
  const place = `[${program.mode === 64 ? 'rsp' : 'esp'}${offset < 0n ? '' : '+'}${offset}]`;
  return `${place}, ${offset < 0n ? 'further below the stack pointer than its convention allows' : "in its caller's frame"}`;
}

function placeInSource(program: Program, address: bigint, because: string[]): string {
  const line = lineAt(program, address);
  const values = because.length > 0 ? ` (${because.join(', ')})` : '';
  if (!line) return `in a library function${values}`;
  const { file, line: number } = line.at;
  return `at line ${number}${/\.ya?ml$|^<\w+>$/i.test(file) ? '' : ` of ${basename(file)}`}${values}: "${line.text.trim()}"`;
}

/** To follow the name of a side: `reads src[n], 1 byte past the end, at line 14 (n = 3): "mov eax, [rsi]"`. */
export function describeBreach(breach: Breach, run: Run, buffers: readonly Placed[]): string {
  const { access, accessed, size, address } = breach;
  const [nearest] = buffers
    .filter((each) => distanceTo(each, accessed) < (isNull(each) ? PAGE_SIZE : NEAR))
    .toSorted((a, b) => Number(distanceTo(a, accessed) - distanceTo(b, accessed)));
  const isOnStack = contains(run.start.memory.reserved, accessed);
  const culprit = bufferAt(buffers, accessed) ?? (isOnStack ? undefined : nearest);
  const elsewhere = `${bytes(size)} at 0x${accessed.toString(16)}, outside its buffers`;
  const what = culprit ? inBuffer(breach, culprit) : isOnStack ? onStack(breach, run) : elsewhere;
  return `${access}s ${what}, ${placeInSource(run.program, address, culprit?.because ?? [])}`;
}

/** As `describeEnding`, for a run that may have buffers. */
export function describeEndingOf(
  ending: Ending,
  run: Run,
  buffers: readonly Placed[],
  who: string = 'the code',
): string {
  return ending.kind === 'breach'
    ? `${who} ${describeBreach(ending, run, buffers)}`
    : describeEnding(ending, run.program);
}
