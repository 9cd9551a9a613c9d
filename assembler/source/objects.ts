// Turns what an assembler made into statements, so that it is linked by the same rules as any other assembly.
import { littleEndian } from '../../core/bytes.js';
import type { Position } from '../../core/diagnostic.js';
import type { ElfFile, ElfSymbol, Relocation, Section } from '../elf/file.js';
import { NO_RELOCATION, relocationType } from '../elf/relocation-types.js';
import { binary, type Expression, symbol } from '../text/expression.js';
import { Problem, quoted } from '../text/problem.js';
import { common } from '../text/source/data.js';
import { UNLOADED_SECTION } from '../text/source/gas.js';
import type { Line } from '../text/source/lines.js';
import { GOT, isReadOnlyByName, type Scope } from '../text/source/scope.js';
import { type Fixup, internalName } from '../text/statements.js';
import { MARK_SECTION, NASM_MARK, readMarks } from './marks.js';
import { dataRunInto, isNeverCode, type Piece, piecesOf } from './pieces.js';

export interface ObjectFile {
  file: ElfFile;
  lines: readonly Line[];
  at: Position;
}

const [PROGRAM_BITS, ZEROS] = [1, 8];

function isLabel({ name, kind }: ElfSymbol): boolean {
  return name !== '' && kind !== 'section' && kind !== 'file' && !name.startsWith('..') && !NASM_MARK.test(name);
}

function offsetOf({ address, section }: ElfSymbol): number {
  return address - (section?.address ?? 0);
}

export class ObjectReader {
  /** Some code is followed by data, with no jump or return between them. */
  runsIntoData = false;
  /** Where such data is plainly not meant to run. */
  strayData: Position | undefined;
  /** The variables that can be moved by themselves, since nothing reaches them by way of their section. */
  readonly movable = new Set<string>();
  private readonly names = new Map<ElfSymbol, string>();
  private readonly reachedAsWhole = new Set<Section | undefined>();

  /** `exported` has the symbol that each name stands for among all the files. */
  constructor(
    private readonly object: ObjectFile,
    private readonly serial: number,
    private readonly exported: ReadonlyMap<string, ElfSymbol>,
    private readonly scope: Scope,
  ) {}

  private nameOf(target: ElfSymbol): string {
    const { name, local, weak, place } = target;
    const known = this.names.get(target);
    if (known) return known;
    const isHidden = local
      ? this.exported.has(name) || this.scope.isDefined(name)
      : weak && place !== 'undefined' && this.exported.get(name) !== target;
    const chosen = isHidden ? internalName(name, `${this.serial} ${this.names.size}`) : name;
    this.names.set(target, chosen);
    return chosen;
  }

  private sectionName(section: Section): string {
    return `${section.name} ${this.serial} ${this.object.file.sections.indexOf(section)}`;
  }

  private startOf(section: Section): Expression {
    return symbol(internalName('$$', this.sectionName(section)));
  }

  private addressOf(target: ElfSymbol): Expression {
    if (target.name === GOT) return this.scope.table();
    if (target.place === 'absolute' || (!target.section && !target.name)) return BigInt(target.address);
    if (!target.section || !target.local) return symbol(target.name);
    this.reachedAsWhole.add(target.section);
    return binary('+', this.startOf(target.section), BigInt(offsetOf(target)));
  }

  private fixupOf(relocation: Relocation, section: Section, { start }: Piece): Fixup {
    const { scope } = this;
    const { offset, symbol: target } = relocation;
    const type = relocationType(
      scope.mode,
      relocation.type,
      section.executable ? section.bytes : new Uint8Array(),
      offset,
    );
    if (!type || target.kind === 'indirect') {
      const what =
        target.kind === 'thread-local' ? 'a thread-local variable' : `a relocation of type ${relocation.type}`;
      throw new Problem(
        'unsupported-directive',
        `${quoted(target.name)} is reached as ${what}, which is not supported`,
      );
    }
    const { size } = type;
    const value = {
      symbol: () => this.addressOf(target),
      slot: () => scope.modified(target.local ? this.nameOf(target) : target.name, 'gotpcrel'),
      table: () => scope.table(),
      size: () => BigInt(target.size),
    }[type.target]();
    const addend = relocation.addend ?? BigInt.asIntN(8 * size, littleEndian(section.bytes, offset, size));
    const base =
      type.base === 'table'
        ? scope.table()
        : type.base === 'zero'
          ? 0n
          : binary('+', this.startOf(section), BigInt(offset));
    const signed = type.range === 'signed' && scope.mode === 64;
    return { offset: offset - start, size, signed, value: binary('-', binary('+', value, addend), base) };
  }

  private addPiece(piece: Piece, section: Section, relocations: Relocation[], labels: Map<number, ElfSymbol[]>): void {
    const { start, end, instruction, line } = piece;
    const fixups = relocations.map((relocation) => this.fixupOf(relocation, section, piece));
    if (!instruction) {
      const isZeros = section.type === ZEROS;
      const [bytes, count] = isZeros
        ? [Uint8Array.of(0), BigInt(end - start)]
        : [section.bytes.subarray(start, end), 1n];
      this.scope.add({ kind: 'data', bytes, fixups, count, writtenAs: 'other', text: line?.text.trim() ?? '' });
      return;
    }
    const { text, mnemonic } = instruction;
    const label =
      instruction.target === undefined ? undefined : (relocations[0]?.symbol ?? labels.get(instruction.target)?.[0]);
    const target = label && isLabel(label) ? symbol(this.nameOf(label)) : undefined;
    this.scope.add({ kind: 'encoded', bytes: section.bytes.subarray(start, end), fixups, text, mnemonic, target });
  }

  private addLabel(label: ElfSymbol, section: Section, isAtCut: boolean): void {
    const { scope } = this;
    const name = this.nameOf(label);
    if (isAtCut) scope.label(name);
    else scope.equate(name, binary('+', this.startOf(section), BigInt(offsetOf(label))), false);
    if (label.kind === 'function') scope.functions.add(name);
    if (!label.local) scope.imports.add(name);
  }

  private addSection(section: Section, marks: ReadonlyMap<number, number>): void {
    const { scope, object } = this;
    const { name, bytes, size, executable, alignment } = section;
    const symbols = object.file.symbols.filter((each) => each.section === section && isLabel(each));
    if (size === 0 && symbols.length === 0) return;
    const labels = new Map<number, ElfSymbol[]>();
    for (const label of symbols) labels.set(offsetOf(label), [...(labels.get(offsetOf(label)) ?? []), label]);
    const relocations = object.file
      .relocations(section)
      .filter(({ type }) => type !== NO_RELOCATION)
      .sort((a, b) => b.offset - a.offset);
    const withinField = new Map<number, number>();
    for (const { offset, type } of relocations) {
      const width = relocationType(scope.mode, type, bytes, offset)?.size ?? 1;
      for (let inner = 1; inner < width; inner++) withinField.set(offset + inner, offset + width);
    }
    const lines = new Map([...marks].map(([offset, index]) => [offset, object.lines[index]]));
    const isFunction = (each: ElfSymbol): boolean =>
      each.kind === 'function' || (!each.local && each.kind !== 'object');
    const kinds = new Map([...labels].map(([offset, all]) => [offset, all.some(isFunction)]));
    // In source for Windows, a section's name alone says what it holds.
    const isCode = executable || (!section.loadable && /text|code/i.test(name));
    const pieces = piecesOf({ bytes, size, isCode, mode: scope.mode, lines, labels: kinds, withinField });
    for (const piece of dataRunInto(pieces)) {
      this.runsIntoData = true;
      if (isNeverCode(piece, pieces)) this.strayData ??= piece.line?.at;
    }

    scope.begin(pieces[0]?.line?.at ?? object.at);
    const readOnly = !isCode && (isReadOnlyByName(name) || (section.loadable && !section.writable));
    scope.enter({ name: this.sectionName(section), holds: isCode ? 'code' : 'data', readOnly });
    scope.add({ kind: 'align', boundary: Math.max(alignment, 1) });
    for (const piece of [...pieces, { start: size, end: size }] as Piece[]) {
      scope.begin(piece.line?.at ?? scope.at);
      for (const label of labels.get(piece.start) ?? []) this.addLabel(label, section, true);
      const own: Relocation[] = [];
      while (relocations.length > 0 && (relocations.at(-1) as Relocation).offset < piece.end)
        own.push(relocations.pop() as Relocation);
      if (piece.end > piece.start) this.addPiece(piece, section, own, labels);
    }
    for (const label of symbols) if (!scope.isDefined(this.nameOf(label))) this.addLabel(label, section, false);
  }

  read(): void {
    const { scope, object } = this;
    const marks = readMarks(object.file);
    for (const section of object.file.sections) {
      const holdsBytes = section.loadable || section.type === PROGRAM_BITS || section.type === ZEROS;
      if (holdsBytes && section.name !== MARK_SECTION && !UNLOADED_SECTION.test(section.name))
        this.addSection(section, marks.get(section) ?? new Map());
    }
    scope.begin(object.at);
    for (const each of object.file.symbols.filter(isLabel)) {
      const { name, place, section, local, address, size } = each;
      if (section && !section.executable && !this.reachedAsWhole.has(section)) this.movable.add(name);
      if (local || this.exported.get(name) !== each) continue;
      if (place === 'absolute') scope.equate(name, BigInt(address), false);
      if (place !== 'common') continue;
      common(scope, name, BigInt(size), BigInt(address), name);
      this.movable.add(name);
    }
  }
}

/** The definition that each exported name stands for: a weak or common one gives way to any other. */
export function exportedBy(objects: readonly ObjectFile[]): Map<string, ElfSymbol> {
  const all = objects.flatMap(({ file }) => file.symbols).filter(({ local, place }) => !local && place !== 'undefined');
  const givesWay = ({ weak, place }: ElfSymbol): number => Number(weak || place === 'common');
  return new Map(
    all
      .sort((a, b) => givesWay(a) - givesWay(b))
      .reverse()
      .map((each) => [each.name, each]),
  );
}
