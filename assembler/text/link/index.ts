import { type Diagnostic, InputError, type Position, warning } from '../../../core/diagnostic.js';
import { disassemble } from '../../../core/disassemble.js';
import { DEFAULT_ORIGIN, HLT, PAGE_SIZE } from '../../../core/layout.js';
import type { Program, ProgramLine } from '../../../core/program.js';
import type { Mode } from '../../../core/source.js';
import { alignUp, type GlobalLayout } from '../../global-layout.js';
import { instructionStarts } from '../encode/inspect.js';
import { symbol } from '../expression.js';
import { located, quoted } from '../problem.js';
import { isInternal, type Unit } from '../statements.js';
import { checkPlacement, checkRunBytes } from './checks.js';
import { findEntry } from './entry.js';
import { bytesOfStretch, Layout, type Placed } from './layout.js';
import { linkageOf } from './linkage.js';
import { checkUsesAsNumbers, isFunction, separateGlobals, standInFor, undefinedNames } from './names.js';
import { sortIntoStretches, usesOf } from './stretches.js';

export interface LinkOptions {
  mode: Mode;
  at: Position;
  entry?: string;
  signatureName?: string;
  origin?: bigint;
  globals?: GlobalLayout;
  /** The addresses that stand in for undefined variables. The sides of a test share it, so that names stay apart. */
  standIns?: Map<string, bigint>;
  /** Builds the function of this name at an address, if it is one that compilers expect to find. */
  helper(name: string): ((origin: bigint) => Program) | undefined;
}

function linesOf({ stretch, pieces }: Placed, mode: Mode): ProgramLine[] {
  if (!stretch.isCode) return [];
  return pieces.flatMap(({ statement, address, bytes }) => {
    const { at } = statement;
    if (statement.kind !== 'data') return 'text' in statement ? { address, text: statement.text, at } : [];
    if (statement.writtenAs === 'other') return [];
    const { starts, valid } = instructionStarts(bytes.subarray(0, PAGE_SIZE), mode);
    if (!valid) return { address, text: statement.text, at };
    return starts.map((offset) => {
      const start = address + BigInt(offset);
      return { address: start, text: disassemble(bytes.subarray(offset, offset + 15), start, mode).text, at };
    });
  });
}

function byAddress(a: { address: bigint }, b: { address: bigint }): number {
  return a.address < b.address ? -1 : Number(a.address > b.address);
}

export function link(unit: Unit, options: LinkOptions, diagnostics: Diagnostic[]): Program {
  const { mode, at, globals, standIns = new Map<string, bigint>() } = options;
  const uses = usesOf(unit.statements);
  const entries = new Set([...unit.functions, ...unit.imports, options.entry ?? '']);
  let stretches = sortIntoStretches(unit.statements, { mode, uses, entries, diagnostics });
  if (globals) stretches = separateGlobals(stretches, globals);
  const origin = stretches[0]?.opens?.address ?? options.origin ?? DEFAULT_ORIGIN;
  const layout = new Layout(stretches, unit.statements, mode, origin);
  const program: Program = {
    mode,
    entry: origin,
    segments: [],
    code: [],
    symbols: new Map(),
    externals: new Map(),
    globals: [],
    lines: [],
    compiled: false,
  };

  const functions: [string, ReturnType<LinkOptions['helper']>][] = [];
  for (const name of undefinedNames(unit, uses)) {
    const global = globals?.find(name);
    const helper = global ? undefined : options.helper(name);
    if (global) {
      layout.addresses.set(name, global.start);
      program.globals.push({ ...global, declaredOnly: true });
      program.segments.push({ address: global.start, bytes: new Uint8Array(Number(global.end - global.start)) });
    } else if (helper || isFunction(name, uses)) functions.push([name, helper]);
    else {
      const address = standInFor(name, standIns, origin);
      layout.addresses.set(name, address);
      program.externals.set(address, name);
    }
  }

  if (program.externals.size > 0) checkUsesAsNumbers(unit, new Set(program.externals.values()), diagnostics);

  let appended: (Program | string)[];
  do {
    let free = layout.round(({ global, opens }) => (global ? globals?.find(global)?.start : opens?.address));
    appended = functions.map(([name, helper]) => {
      const start = alignUp(free, 16);
      const built = helper?.(start);
      const last = built?.segments.at(-1);
      layout.addresses.set(name, start);
      free = last ? last.address + BigInt(last.bytes.length) : start + 1n;
      return built ?? name;
    });
  } while (!layout.isSettled());
  if (layout.overrun) {
    const message =
      'this instruction is longer than the listing has room for, so the code after it runs at later addresses';
    diagnostics.push(warning('moved-code', message, layout.overrun.at));
  }

  for (const placed of layout.placed) {
    const { stretch, start, end } = placed;
    const bytes = bytesOfStretch(placed);
    checkRunBytes(placed, bytes, mode);
    if (end > start) program.segments.push({ address: start, bytes });
    if (stretch.isCode) program.code.push({ start, end });
    if (stretch.opens?.missing) program.externals.set(end - 1n, stretch.opens.missing);
    const global = stretch.global && globals?.find(stretch.global);
    if (global && end > global.end) {
      const message = `${quoted(global.name)} has ${end - start} bytes here and ${global.end - start} in another side`;
      throw new InputError('global-mismatch', message, stretch.statements[0].at);
    }
    if (global) program.globals.push(global);
    program.lines = program.lines.concat(linesOf(placed, mode));
  }
  const linkage = linkageOf(unit, layout, mode, unit.isListing || options.origin !== undefined);
  for (const each of appended) {
    if (typeof each === 'string') {
      const address = layout.addresses.get(each) as bigint;
      program.segments.push({ address, bytes: Uint8Array.of(HLT) });
      program.code.push({ start: address, end: address + 1n });
      program.externals.set(address, each);
      linkage.sections.push({ start: address, end: address + 1n, writable: false, alignment: 1 });
    } else {
      program.segments.push(...each.segments);
      program.code.push(...each.code);
      for (const section of each.linkage?.sections ?? []) linkage.sections.push({ ...section, writable: false });
    }
  }
  for (const statement of unit.statements) {
    if ((statement.kind !== 'label' && statement.kind !== 'equate') || isInternal(statement.name)) continue;
    if (statement.kind === 'equate' && typeof statement.value === 'bigint') continue;
    try {
      program.symbols.set(statement.name, layout.valueOf(symbol(statement.name)));
    } catch (caught) {
      throw located(caught, statement.at);
    }
  }
  Object.assign(program, findEntry(program, unit, uses, options), { linkage });
  program.segments.sort(byAddress);
  program.lines.sort(byAddress);
  checkPlacement(program.segments, mode, at);
  return program;
}
