import type { Calling, Signature } from '../../../core/signature.js';
import { Cursor, Malformed } from '../cursor.js';
import type { BinaryFile, ElfSymbol } from '../file.js';
import { callingByArrival } from './arrival.js';
import { type Entry, LONGEST_CHAIN, readEntries, Tag, type Unit } from './entries.js';
import { indexedAddress, resolve } from './forms.js';
import { type LineTable, readLineTable } from './line-table.js';
import { debugSections } from './sections.js';
import { callingOf, signatureOf } from './signature.js';
import { TypeReader } from './types.js';

const Operation = { address: 0x03, indexedAddress: 0xa1 } as const;

/** The address of a variable that lies whole at a fixed place. */
function addressOf({ own: { location }, unit }: Entry): number | undefined {
  if (!(location instanceof Uint8Array)) return undefined;
  const cursor = new Cursor(location, 1);
  let address: number | undefined;
  if (location[0] === Operation.address) address = cursor.unsigned(unit.addressSize);
  if (location[0] === Operation.indexedAddress) address = indexedAddress(unit, cursor.leb());
  return cursor.done ? address : undefined;
}

/** What DWARF adds to the symbol table. The code runs without it, so debug information that is damaged counts as none. */
export class DebugInfo {
  private readonly functions = new Map<string, Entry[]>();
  private readonly functionsByAddress = new Map<unknown, Entry>();
  private readonly variablesByAddress = new Map<number | undefined, Entry>();
  private readonly variablesByName = new Map<string | undefined, Entry>();
  private readonly lineTables = new Map<Unit, LineTable>();
  private problem = 'the file has no debug information for it (build it with -g)';

  constructor(private readonly file: BinaryFile) {
    this.guarded(() => {
      for (const entry of readEntries(debugSections(file))) {
        if (entry.tag === Tag.variable) this.variablesByAddress.set(addressOf(entry), entry);
        if (entry.tag === Tag.variable && entry.own.declaration)
          this.variablesByName.set(entry.text('linkageName') ?? entry.text('name'), entry);
        if (entry.tag !== Tag.function) continue;
        const name = entry.text('linkageName') ?? entry.text('name') ?? '';
        const namesakes = this.functions.get(name) ?? [];
        namesakes.push(entry);
        this.functions.set(name, namesakes);
        this.functionsByAddress.set(resolve(entry.own.start), entry);
      }
    });
  }

  /** Whether the source declares a function that links by this name. */
  declaresFunction(name: string): boolean {
    return this.functions.has(name);
  }

  /** Where a function is written; nothing if it is from a header or made by the compiler. */
  placeInSource(symbol: ElfSymbol): { unit: number; line: number; column: number } | undefined {
    return this.guarded(() => {
      const entry = this.definitionOf(symbol);
      if (!entry || entry.number('artificial')) return undefined;
      if (!this.lineTable(entry.unit).mainFiles.has(entry.number('file') ?? -1)) return undefined;
      return { unit: entry.unit.start, line: entry.number('line') ?? 0, column: entry.number('column') ?? 0 };
    });
  }

  /** The prototype of a function, or why it has none. */
  signature(symbol: ElfSymbol): Signature | string {
    if (/\.(constprop|isra|part|cold)\b/.test(symbol.name)) return `${symbol.name} is a part that the optimiser made`;
    const signature = this.guarded(() => {
      const entry = this.definitionOf(symbol);
      return entry && signatureOf(entry, this.file.mode);
    });
    return signature ?? this.problem;
  }

  /** The convention of a function, when the debug information names one. */
  declaredCalling(symbol: ElfSymbol): Calling | undefined {
    return this.guarded(() => {
      const entry = this.definitionOf(symbol);
      return entry && callingOf(entry);
    });
  }

  /** The convention of a function, when the debug information names one or shows an unusual one. */
  calling(symbol: ElfSymbol): Calling | undefined {
    const signature = this.signature(symbol);
    const shown = (): Calling | undefined => {
      const entry = this.definitionOf(symbol);
      return entry && typeof signature === 'object'
        ? callingByArrival(entry, symbol.address, signature, this.file.mode)
        : undefined;
    };
    return this.declaredCalling(symbol) ?? this.guarded(shown);
  }

  /** Whether a function, which may be undefined, is described well enough to have a prototype. */
  describes(symbol: ElfSymbol): boolean {
    return this.guarded(() => this.definitionOf(symbol)) !== undefined;
  }

  neverReturns(symbol: ElfSymbol): boolean {
    return Boolean(this.guarded(() => this.definitionOf(symbol)?.number('noReturn')));
  }

  /** In bytes, of an `extern` variable. */
  declaredAlignment(name: string): number | undefined {
    const entry = this.variablesByName.get(name);
    const ofType = (): number | undefined =>
      new TypeReader(this.file.mode).targetOf(entry?.follow('type')).pointee?.alignment;
    return entry && (entry.number('alignment') ?? this.guarded(ofType));
  }

  /** Whether an `extern` variable is `const`; nothing if it is not described. */
  isDeclaredConstant(name: string): boolean | undefined {
    const entry = this.variablesByName.get(name);
    return this.guarded(() => {
      let type = entry?.follow('type');
      for (
        let links = 0;
        type && links < LONGEST_CHAIN && (type.tag === Tag.array || type.tag === Tag.typedef);
        links++
      )
        type = type.follow('type');
      return entry && type?.tag === Tag.const;
    });
  }

  /** The line of the compiled file that starts at this address of the ELF file, if one does. */
  lineStartingAt(address: number, near: ElfSymbol): number | undefined {
    return this.guarded(() => {
      const unit = this.definitionOf(near)?.unit;
      return unit && this.lineTable(unit).lines.get(address);
    });
  }

  /** The name of the function that a static variable is declared in. */
  ownerOf(variable: ElfSymbol): string | undefined {
    let scope = this.variablesByAddress.get(variable.address)?.parent;
    while (scope && scope.tag !== Tag.function) scope = scope.parent;
    return this.guarded(() => scope?.text('name'));
  }

  /** For an undefined symbol, its declaration. */
  private definitionOf({ name, address, place }: ElfSymbol): Entry | undefined {
    // gcc describes a built-in function without its parameters.
    if (place === 'undefined')
      return this.functions.get(name)?.find((each) => !each.text('name')?.startsWith('__builtin_'));
    const named = (this.functions.get(name) ?? []).filter((entry) => !entry.own.declaration);
    return (
      named.find((entry) => resolve(entry.own.start) === address) ??
      named.find((entry) => entry.own.start === undefined) ??
      this.functionsByAddress.get(address)
    );
  }

  private lineTable(unit: Unit): LineTable {
    const table = this.lineTables.get(unit) ?? readLineTable(unit);
    this.lineTables.set(unit, table);
    return table;
  }

  private guarded<T>(read: () => T): T | undefined {
    try {
      return read();
    } catch (caught) {
      if (!(caught instanceof Malformed)) throw caught;
      this.problem = `the debug information cannot be read: ${caught.message}`;
      return undefined;
    }
  }
}
