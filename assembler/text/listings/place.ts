// Turns the rows of a listing into statements that keep its addresses.
import { hex } from '../../../core/bytes.js';
import { runtimeHelper } from '../../runtime/index.js';
import { binary, type Expression, symbol } from '../expression.js';
import { Problem } from '../problem.js';
import type { Scope } from '../source/scope.js';
import { internalName } from '../statements.js';
import { type Facts, unresolvedName } from './relocations.js';
import { addEncoded, checkText, factsOfBytes } from './row-bytes.js';
import { addInstruction, factsOfText, readRow } from './row-text.js';
import type { ListedRow, Naming } from './rows.js';

/** One section of a listing. */
export interface Part {
  name: string;
  rows: ListedRow[];
}

interface Span extends Part {
  index: number;
  bias: bigint;
  facts: Facts[];
  starts: Set<bigint>;
}

const LONGEST_INSTRUCTION = 15n;
/** Linked programs are never this low, so a listing that starts here is of an object file. */
const FIRST_PAGE = 0x1000n;
const READS_CONSTANT = /^f(?!i?st|n)|[xyz]mm\d+\b.*\[|\(%rip\),\s*%[xyz]mm/i;
const LEAVES = /^(\S+\s+)?(ret|jmp)/i;

function rowLabel(span: Span, address: bigint): string {
  return internalName('.', `${span.index} ${address}`);
}

/** Where a table lies among the code, its last row may run on into the next function, which starts afresh. */
function trimOverlap(row: ListedRow, bytes: Uint8Array, next: ListedRow): void {
  const room = Number(next.address - row.address);
  if (room <= 0 || room >= bytes.length || next.labels.length === 0) return;
  Object.assign(row, { bytes: bytes.subarray(0, room), text: '(bad)' });
}

function spanOf(part: Part, index: number, scope: Scope): Span {
  // gdb's /m lists instructions in the order of the source.
  const rows = part.rows.toSorted((a, b) => Number(a.address - b.address));
  const facts = rows.map((row, at) => {
    scope.begin(row.at);
    const following = rows[at + 1]?.address;
    const near =
      following !== undefined && following - row.address <= LONGEST_INSTRUCTION && !rows[at + 1].followsElision;
    if (following !== undefined && row.bytes) trimOverlap(row, row.bytes, rows[at + 1]);
    const found = row.bytes
      ? factsOfBytes(row, row.bytes, scope)
      : factsOfText(row, near ? following : undefined, scope);
    if (following !== undefined && (following === row.address || following < found.next)) {
      scope.begin(rows[at + 1].at);
      throw new Problem('bad-listing', `${hex(following)} is already taken by the instruction on line ${row.at.line}`);
    }
    return found;
  });
  return { name: part.name, rows, index, bias: 0n, facts, starts: new Set(rows.map(({ address }) => address)) };
}

function endOf({ facts }: Span): bigint {
  return facts[facts.length - 1].next;
}

function holds(span: Span, address: bigint): boolean {
  return span.rows.some((row, index) => address >= row.address && address < span.facts[index].next);
}

/** The sections of an object file all start at 0, so each is moved to after the ones before. */
function separate(spans: Span[], origin: bigint | undefined): boolean {
  const shift = origin === undefined ? 0n : origin - spans[0].rows[0].address;
  let [free, moved] = [0n, false];
  for (const span of spans) {
    const start = span.rows[0].address;
    moved ||=
      start < free &&
      spans.some((other) => other.index < span.index && start < endOf(other) && other.rows[0].address < endOf(span));
    const bias = moved ? ((free + 64n) / 64n) * 64n : 0n;
    span.bias = bias + shift;
    if (endOf(span) + bias > free) free = endOf(span) + bias;
  }
  return moved;
}

class Placer {
  private readonly isObject: boolean;
  private readonly hasRelocations: boolean;
  private readonly names: Set<string>;
  /** Addresses outside the listing that its bytes branch to, and what to call each. */
  private readonly outside = new Map<bigint, string>();
  /** The ends of the runs of rows, which may turn out to be such addresses. */
  private readonly ends = new Map<bigint, { missing?: string }>();

  constructor(
    private readonly spans: Span[],
    private readonly scope: Scope,
    origin: bigint | undefined,
  ) {
    this.isObject = separate(spans, origin) || spans[0].rows[0].address < FIRST_PAGE;
    this.hasRelocations = spans.some(({ rows }) => rows.some(({ relocations }) => relocations.length > 0));
    scope.showsRelocations = this.hasRelocations;
    this.names = new Set(spans.flatMap(({ name, rows }) => [name, ...rows.flatMap(({ labels }) => labels)]));
  }

  private rowAt(span: Span, address: bigint): Expression | undefined {
    const owner = (this.isObject ? [span] : this.spans).find(({ starts }) => starts.has(address));
    return owner && symbol(rowLabel(owner, address));
  }

  /** Where a branch goes. With bytes, nothing means that they are right as they are. */
  private target(span: Span, index: number, target: bigint): Expression | undefined {
    const [row, { next }] = [span.rows[index], span.facts[index]];
    const name = row.refers?.replace(/@plt$/i, '');
    const listed = this.rowAt(span, target);
    const isStub = name !== row.refers;
    const canMove = !row.bytes || next - row.address >= 5n;
    if (name && canMove && (isStub || (!listed && runtimeHelper(name, this.scope.mode) !== undefined)))
      return symbol(name);
    if (listed) return row.bytes ? undefined : listed;
    const isFunction = /^call/i.test(row.text) || (name !== undefined && !name.includes('+'));
    if (target === endOf(span) && !isFunction && !LEAVES.test(span.rows[span.rows.length - 1].text)) {
      return row.bytes ? undefined : symbol(rowLabel(span, target));
    }
    const shown = name && !this.names.has(name) ? name : `the code at ${hex(target)}`;
    if (!row.bytes) return symbol(shown);
    if (!(this.isObject ? [span] : this.spans).some((each) => holds(each, target)))
      this.outside.set(target + span.bias, shown);
    return undefined;
  }

  /** Data that is near the code, or that a vector or x87 instruction reads, is most likely a constant. */
  private warnOfMissingData(span: Span, { text }: ListedRow, address: bigint): void {
    const page = address / FIRST_PAGE;
    const isNear = page >= span.rows[0].address / FIRST_PAGE && page <= endOf(span) / FIRST_PAGE;
    if (!(isNear || READS_CONSTANT.test(text)) || holds(span, address)) return;
    const message = `the listing does not show the data at ${hex(address + span.bias)}, so its value is unknown`;
    this.scope.warn('missing-data', message, 'put its value in "given.mem"');
  }

  private replacement(span: Span, index: number): Expression | undefined {
    const [row, facts] = [span.rows[index], span.facts[index]];
    if (row.relocations.length > 0) return undefined;
    const unresolved = this.isObject && !this.hasRelocations && unresolvedName(span.rows, index, facts, this.scope);
    if (unresolved) return symbol(unresolved);
    if (facts.target !== undefined) return this.target(span, index, facts.target);
    // MSVC names each constant after its bits.
    if (/^__(real|[xyz]mm)@[\da-f]+$/.test(row.refers ?? '')) return symbol(row.refers as string);
    if (facts.ripTarget !== undefined && !/^lea/i.test(row.text)) this.warnOfMissingData(span, row, facts.ripTarget);
    if (facts.ripTarget === undefined || row.bytes) return undefined;
    return this.rowAt(span, facts.ripTarget) ?? facts.ripTarget + span.bias;
  }

  private addRow(span: Span, index: number, runStart: bigint): void {
    const { scope } = this;
    const [row, facts] = [span.rows[index], span.facts[index]];
    for (const label of row.labels.filter((name) => !scope.isDefined(name) && !/^\d+$/.test(name))) scope.label(label);
    scope.add({ kind: 'label', name: rowLabel(span, row.address) });
    const naming: Naming = {
      self: symbol(rowLabel(span, row.address)),
      replacement: this.replacement(span, index),
      isFollowed: span.starts.has(facts.next),
      branchTo: (name, offset) =>
        offset === 0n || this.names.has(name) ? binary('+', symbol(name), offset) : symbol(`${name}+${hex(offset)}`),
    };
    if (row.bytes) {
      addEncoded(row, row.bytes, facts, naming, scope);
      checkText(row, row.bytes, scope);
      return;
    }
    const end = Number(facts.next - runStart);
    // The return address of a call has to be the listing's, so any padding goes before it.
    if (facts.target !== undefined && /^call/i.test(row.text) && facts.next - row.address > 5n)
      scope.add({ kind: 'pad', offset: end - 5 });
    addInstruction(readRow(row, scope), row, facts, naming, scope);
    scope.add({ kind: 'pad', offset: end });
  }

  private addSpan(span: Span): void {
    const { scope } = this;
    let runStart = 0n;
    let section: { missing?: string } = {};
    span.rows.forEach((row, index) => {
      scope.begin(row.at);
      if (index === 0 || span.facts[index - 1].next !== row.address) {
        runStart = row.address;
        scope.enter({
          name: `${span.index} ${index}`,
          holds: 'mixed',
          address: row.address + span.bias,
        });
        section = scope.statements.at(-1) as { missing?: string };
        if (index === 0 && span.name && !scope.isDefined(span.name) && !row.labels.includes(span.name)) {
          scope.equate(span.name, binary('-', symbol(rowLabel(span, row.address)), row.address), false);
        }
      }
      this.addRow(span, index, runStart);
      const { next } = span.facts[index];
      if (span.starts.has(next)) return;
      scope.add({ kind: 'label', name: rowLabel(span, next) });
      this.ends.set(next + span.bias, section);
      if (index < span.rows.length - 1) section.missing = `the code at ${hex(next)}`;
    });
  }

  place(): void {
    for (const span of this.spans) this.addSpan(span);
    for (const [address, missing] of this.outside) {
      const run = this.ends.get(address);
      if (run) run.missing = missing;
      else this.scope.enter({ name: `outside ${address}`, holds: 'mixed', address, missing });
    }
  }
}

/** Sections that follow each other without a gap leave no room for a `hlt`, and so become one. */
function joinAdjacent(parts: readonly Part[]): Part[] {
  const joined: Part[] = [];
  for (const part of parts) {
    const previous = joined.at(-1);
    const last = previous?.rows.at(-1);
    const gap = last ? part.rows[0].address - last.address : 0n;
    const touches = last?.bytes ? gap === BigInt(last.bytes.length) : gap > 0n && gap <= LONGEST_INSTRUCTION;
    if (previous && touches) previous.rows = previous.rows.concat(part.rows);
    else joined.push({ ...part });
  }
  return joined;
}

export function placeListing(parts: readonly Part[], scope: Scope, origin: bigint | undefined): void {
  const spans = joinAdjacent(parts).map((part, index) => spanOf(part, index, scope));
  new Placer(spans, scope, origin).place();
  const [first] = parts[0].rows;
  // gdb names the function above its rows, which need not start at its lowest address.
  for (const label of first.labels) scope.functions.add(label);
}
