import { InputError, type Position } from '../../core/diagnostic.js';
import type { Mode, SourceText } from '../../core/source.js';
import type { NamedFile } from '../formats/index.js';
import { demangle } from './demangle.js';
import { DebugInfo } from './dwarf/index.js';
import type { BinaryFile, ElfSymbol, Relocation, Section } from './file.js';
import { sourceName } from './symbols.js';

export interface Member extends NamedFile {
  /** What it was compiled from, when we compiled it. */
  text?: SourceText;
  /** When we assembled it: the line that starts at an address of a section. */
  lineAt?(section: Section, address: number): Position | undefined;
}

const debugInfos = new WeakMap<BinaryFile, DebugInfo>();

export function debugOf({ file }: Member): DebugInfo {
  const debug = debugInfos.get(file) ?? new DebugInfo(file);
  debugInfos.set(file, debug);
  return debug;
}

const STRONG = 4;

/** Of the symbols with one name, the one that claims it hardest stands for them all. */
function strengthOf({ place, weak, section }: ElfSymbol): number {
  if (place === 'undefined') return weak ? 0 : 1;
  return place === 'common' ? 3 : weak || section?.shared ? 2 : STRONG;
}

/** The files of one side, seen as a single file in which each name that they share has one symbol. */
export class Inputs implements BinaryFile {
  readonly format: BinaryFile['format'];
  readonly mode: Mode;
  readonly wordSize: 4 | 8;
  readonly kind: BinaryFile['kind'];
  readonly base: number;
  readonly sections: Section[];
  readonly symbols: ElfSymbol[];
  private readonly owners = new Map<Section | ElfSymbol | undefined, Member>();
  private readonly shared = new Map<string, ElfSymbol>();

  constructor(
    readonly members: readonly Member[],
    at: Position,
  ) {
    const [first] = members;
    ({ format: this.format, mode: this.mode, wordSize: this.wordSize, kind: this.kind, base: this.base } = first.file);
    for (const member of members) {
      for (const section of member.file.sections) this.owners.set(section, member);
      if (members.length > 1) this.add(member, at);
    }
    this.sections = members.flatMap(({ file }) => file.sections);
    this.symbols = members.flatMap(({ file }) => file.symbols).filter((symbol) => this.resolve(symbol) === symbol);
  }

  relocations(section?: Section): Relocation[] {
    const relocations = (this.owners.get(section) ?? this.members[0]).file.relocations(section);
    return relocations.map((relocation) => ({ ...relocation, symbol: this.resolve(relocation.symbol) }));
  }

  functionStarts(): number[] {
    return this.members[0].file.functionStarts?.() ?? [];
  }

  memberOf(symbol: ElfSymbol): Member {
    return this.owners.get(symbol.section ?? symbol) ?? this.members[0];
  }

  /** Of the file that a symbol is from. */
  debugOf(symbol: ElfSymbol): DebugInfo {
    return debugOf(this.memberOf(symbol));
  }

  /** The first answer from the debug information of any file. */
  ask<T>(question: (debug: DebugInfo) => T | undefined): T | undefined {
    for (const member of this.members) {
      const answer = question(debugOf(member));
      if (answer !== undefined) return answer;
    }
    return undefined;
  }

  /** Of an undefined symbol. clang's DWARF says nothing of a function that is only pointed to, so the source is searched. */
  isFunction({ name, kind }: ElfSymbol): boolean {
    if (kind === 'function' || /\)[\w &]*$/.test(demangle(name).text)) return true;
    const isWritten =
      /^\w+$/.test(name) && this.members.some(({ text }) => new RegExp(`\\b${name}\\s*\\(`).test(text?.text ?? ''));
    return isWritten || this.ask((debug) => debug.declaresFunction(name) || undefined) === true;
  }

  /** The files that a linker would take: those that are not optional, the entry's, and those that they need. */
  neededFor(entry: ElfSymbol): Member[] {
    const taken = new Set([...this.members.filter(({ optional }) => !optional), this.memberOf(entry)]);
    for (const { file } of taken) {
      for (const symbol of file.symbols) {
        const definition = this.resolve(symbol);
        const isNeeded = symbol.place === 'undefined' && !symbol.weak && definition.place !== 'undefined';
        if (isNeeded) taken.add(this.memberOf(definition));
      }
    }
    return this.members.filter((member) => taken.has(member)).map((member) => ({ ...member, optional: false }));
  }

  private resolve(symbol: ElfSymbol): ElfSymbol {
    return (symbol.local ? undefined : this.shared.get(symbol.name)) ?? symbol;
  }

  private add(member: Member, at: Position): void {
    const { name, file, optional } = member;
    const [first] = this.members;
    if (file.kind !== 'object') {
      const hint = 'name it alone, or list sources, objects and static libraries';
      throw new InputError('cannot-link', `${name} is already linked, and cannot be linked with other files`, at, hint);
    }
    if (file.mode !== this.mode || file.format !== this.format) {
      const describe = (each: Member): string => `${each.name} is ${each.file.mode}-bit ${each.file.format}`;
      throw new InputError(
        'cannot-link',
        `the files cannot be linked: ${describe(first)}, and ${describe(member)}`,
        at,
      );
    }
    for (const symbol of file.symbols) {
      if (symbol.local) continue;
      this.owners.set(symbol, member);
      const known = this.shared.get(symbol.name);
      // An archive's member only supplies what is missing.
      if (known && optional && known.place !== 'undefined') continue;
      const lead = known ? strengthOf(symbol) - strengthOf(known) : 1;
      if (known && lead === 0 && strengthOf(symbol) === STRONG) {
        const message = `both ${this.memberOf(known).name} and ${name} define "${sourceName(symbol.name)}"`;
        throw new InputError('cannot-link', message, at);
      }
      if (lead > 0 || (lead === 0 && symbol.place === 'common' && symbol.size > (known?.size ?? 0)))
        this.shared.set(symbol.name, symbol);
    }
  }
}
