// Describes a laid-out program as a linker would see it: its sections, and the fields that hold their addresses.
import { contains, type Linkage, type Reference, type Section } from '../../../core/program.js';
import type { Mode } from '../../../core/source.js';
import { type Field, inspect } from '../encode/inspect.js';
import type { Expression } from '../expression.js';
import type { Unit } from '../statements.js';
import { type Dependence, dependenceFinder, plus } from './dependence.js';
import type { Layout, Piece, Placed } from './layout.js';
import { alignmentOf } from './stretches.js';

interface Part {
  /** Absent for a global. */
  section?: Section;
  members: Placed[];
}

/** Compiler Explorer hides the sections, so in a compiler's output the data among the code is taken as separate. */
function partsOf(all: readonly Placed[], unit: Unit): Part[] {
  const parts: Part[] = [];
  let readOnly = false;
  for (const placed of all) {
    const { stretch, start } = placed;
    const end = placed.end > start ? placed.end : start + 1n;
    const last = parts.at(-1);
    if (stretch.opens) readOnly = stretch.opens.readOnly === true;
    if (stretch.global) parts.push({ members: [placed] });
    else if (last?.section && !stretch.opens && !unit.compiled) {
      last.members.push(placed);
      last.section.end = end;
    } else {
      const writable = !readOnly && !(stretch.isCode && (unit.compiled || unit.isListing));
      parts.push({ section: { start, end, writable, alignment: 1 }, members: [placed] });
    }
  }
  for (const { section, members } of parts) {
    if (!section) continue;
    section.alignment = alignmentOf(members.map(({ stretch }) => stretch));
    while (section.start % BigInt(section.alignment) !== 0n) section.alignment /= 2;
  }
  return parts;
}

class Describer {
  readonly references: Reference[] = [];
  /** Some byte depends on an address in a way that no reference records. */
  unrecorded = false;
  private readonly dependenceOf: (expression: Expression) => Dependence | undefined;

  constructor(
    private readonly parts: readonly Part[],
    private readonly layout: Layout,
    private readonly isPinned: boolean,
  ) {
    const homes = new Map<string, Part>();
    for (const part of parts)
      for (const { stretch } of part.members)
        for (const each of stretch.statements) if (each.kind === 'label') homes.set(each.name, part);
    this.dependenceOf = dependenceFinder({
      locate(name) {
        const [part, address] = [homes.get(name), layout.addresses.get(name) as bigint];
        // A helper, a stand-in or another side's global.
        if (!part) return { part: {}, address };
        // A label may stand just past the end.
        const { start, end } = part.section ?? part.members[0];
        return { part, address: address < end ? address : start };
      },
      equate: (name) => layout.equates.get(name),
      valueOf: (expression) => layout.valueOf(expression),
    });
  }

  private record(address: bigint, size: number, dependence: Dependence | undefined): void {
    const terms = [...(dependence?.values() ?? [])];
    const [target, from] = [1n, -1n].map((wanted) => terms.find(({ times }) => times === wanted)?.address);
    if (dependence?.size === 0) return;
    if (target === undefined || terms.length > (from === undefined ? 1 : 2) || ![1, 2, 4, 8].includes(size))
      this.unrecorded = true;
    else
      this.references.push({ address, size: size as Reference['size'], target, ...(from !== undefined && { from }) });
  }

  /** A distance to an address that is given as a number. Where we chose our own address, it is meaningless. */
  private recordDistance(address: bigint, size: number, target: bigint, own: Part): void {
    const part = this.parts.find(({ section }) => section && contains(section, target));
    if (!this.isPinned) this.unrecorded = true;
    else if (part && part !== own)
      this.references.push({ address, size: size as Reference['size'], target, from: address });
  }

  /** Returns the fields that the text computes from names. */
  addPiece({ statement, address, bytes, fields = [] }: Piece, own: Part): Field[] {
    if (statement.kind === 'instruction') {
      return statement.instruction.operands.flatMap((operand, index) => {
        if (operand.kind === 'register') return [];
        const field = fields.find((each) => each.operand === index);
        const value = this.dependenceOf(operand.value);
        if (!field) {
          this.unrecorded ||= value?.size !== 0;
          return [];
        }
        const at = address + BigInt(field.offset);
        if (!field.relative) this.record(at, field.size, value);
        else if (value?.size === 0) this.recordDistance(at, field.size, this.layout.valueOf(operand.value), own);
        else this.record(at, field.size, value && plus(value, new Map([[own, { times: 1n, address: at }]]), -1n));
        return field.relative || value?.size !== 0 ? field : [];
      });
    }
    if (statement.kind !== 'data' && statement.kind !== 'encoded') return [];
    if (statement.kind === 'data') this.unrecorded ||= this.dependenceOf(statement.count)?.size !== 0;
    for (const { offset, size, value } of statement.fixups) {
      const dependence = this.dependenceOf(value);
      for (let at = offset; at < bytes.length && dependence?.size !== 0; at += statement.bytes.length)
        this.record(address + BigInt(at), size, dependence);
    }
    return statement.fixups;
  }

  /** The rest of a listing's row: its distances are plain to see, but any wide enough number may be an address. */
  addListed({ address, bytes }: Piece, own: Part, named: Field[], mode: Mode, addressSize: number): void {
    const { displacement, immediates, target, ripTarget, text } = inspect(bytes, mode, address);
    for (const field of displacement ? [displacement, ...immediates] : immediates) {
      if (named.some(({ offset }) => offset === field.offset) || /\bnop\b/.test(text)) continue;
      const reached = field === displacement ? ripTarget : target;
      if (reached !== undefined) this.recordDistance(address + BigInt(field.offset), field.size, reached, own);
      else this.unrecorded ||= field.size >= addressSize;
    }
  }
}

/** `isPinned` says that the user or a listing chose the addresses. */
export function linkageOf(unit: Unit, layout: Layout, mode: Mode, isPinned: boolean): Linkage {
  const parts = partsOf(layout.placed, unit);
  const describer = new Describer(parts, layout, isPinned);
  const isHigh = layout.placed.every(({ start }) => start >> 32n > 0n);
  const addressSize = unit.showsRelocations ? Number.POSITIVE_INFINITY : isHigh ? 8 : 4;
  for (const part of parts) {
    for (const piece of part.members.flatMap(({ pieces }) => pieces)) {
      const named = describer.addPiece(piece, part);
      const { kind } = piece.statement;
      if (unit.isListing && (kind === 'encoded' || kind === 'instruction'))
        describer.addListed(piece, part, named, mode, addressSize);
    }
  }
  return {
    sections: parts.flatMap(({ section }) => section ?? []),
    references: describer.references,
    placement: describer.unrecorded ? 'linked' : isPinned ? 'origin' : 'anywhere',
  };
}
