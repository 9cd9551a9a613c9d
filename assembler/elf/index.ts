import { type Diagnostic, InputError, type Position, warning } from '../../core/diagnostic.js';
import type { Declaration, Program, ProgramLine } from '../../core/program.js';
import type { Calling } from '../../core/signature.js';
import { type CodeSource, positionOf, type SourceText } from '../../core/source.js';
import { readFiles } from '../formats/index.js';
import { formatOf } from '../formats/magic.js';
import type { GlobalLayout } from '../global-layout.js';
import { Malformed } from './cursor.js';
import type { DebugInfo } from './dwarf/index.js';
import { type Entry, findEntry } from './entry.js';
import { isForWindows } from './file.js';
import { Inputs, type Member } from './inputs.js';
import { place } from './place.js';
import { sourceName } from './symbols.js';
import type { Trace } from './trace.js';
import type { Choice } from './variants.js';

/** The files of a side, and the function in them to run. */
export interface Binary extends Entry {
  file: Inputs;
  /** Of the entry's own file, as is `text`. */
  debug: DebugInfo;
  /** What it was compiled from, when we compiled it. */
  text?: SourceText;
  /** What its compiler answered, when we could ask. */
  calling?: Calling;
  /** Why the debug information's prototype does not say where the arguments are. */
  signatureProblem?: string;
  declarationOf?(symbol: string): Promise<Declaration | undefined>;
}

export interface Linked {
  program: Program;
  warnings: Diagnostic[];
}

function refusal(caught: unknown, name: string, format: string | undefined, at: Position): unknown {
  if (!(caught instanceof Malformed)) return caught;
  const message = `cannot load ${name} as ${format === 'archive' ? 'an archive' : format}: ${caught.message}`;
  return new InputError(format === 'ELF' ? 'bad-elf' : 'bad-binary', message, at);
}

export function readMembers(bytes: Uint8Array, name: string, at: Position, text?: SourceText): Member[] {
  try {
    return readFiles(bytes, name).map((member) => ({ ...member, text }));
  } catch (caught) {
    throw refusal(caught, name, formatOf(bytes), at);
  }
}

export function readBinary(members: readonly Member[], source: CodeSource): Binary {
  const { at } = source;
  const all = new Inputs(
    members.toSorted((a, b) => Number(a.optional) - Number(b.optional)),
    at,
  );
  if (source.mode !== undefined && source.mode !== all.mode) {
    const message = `the file holds ${all.mode}-bit code, but the mode is ${source.mode}`;
    throw new InputError('wrong-mode', message, at, `set "mode: ${all.mode}", or leave it out`);
  }
  const found = findEntry(all, source);
  const file = members.some(({ optional }) => optional) ? new Inputs(all.neededFor(found.entry), at) : all;
  return { ...found, file, debug: file.debugOf(found.entry), text: file.memberOf(found.entry).text };
}

function linesOf({ instructions }: Trace, { file, entry }: Binary, fallback: Position): ProgramLine[] {
  let at = fallback;
  return instructions.map(({ address, text: instruction, within: { symbol, start } }) => {
    const member = symbol && file.memberOf(symbol);
    if (member?.text && symbol) {
      const near = member === file.memberOf(entry) ? entry : symbol;
      const line = file.debugOf(symbol).lineStartingAt(symbol.address + Number(address - start), near);
      if (line) at = positionOf(member.text, line - 1);
    } else if (member?.lineAt && symbol?.section) {
      at = member.lineAt(symbol.section, symbol.address + Number(address - start)) ?? at;
    } else if (member) at = fallback;
    return { address, text: instruction, at };
  });
}

/** By the first `ret` of the function, or of one that it ends by jumping to. A compiler makes them all alike. */
function popsOf({ instructions }: Trace, entry: bigint): Pick<Program, 'pops'> {
  const functions = new Set([entry]);
  for (const start of functions) {
    for (const { text } of instructions.filter(({ within }) => within.start === start)) {
      const ret = /^(?:rep |bnd )?ret(?: (\w+))?$/.exec(text);
      if (ret) return { pops: Number(ret[1] ?? 0) };
      const callee = text.startsWith('jmp ') && instructions.find(({ within }) => text === `jmp ${within.name}`);
      if (callee) functions.add(callee.within.start);
    }
  }
  return {};
}

function warnOfVariant({ indirect, variant, varies }: Choice, at: Position): Diagnostic[] {
  if (!variant || !varies) return [];
  const message = `${sourceName(indirect.name)} has a variant for each kind of CPU, and only ${sourceName(variant.name)}, for one with no extensions, was run`;
  return [warning('ifunc-variant', message, at, 'to test a variant, give its name or address as "entry"')];
}

export async function linkBinary(binary: Binary, source: CodeSource, layout: GlobalLayout): Promise<Linked> {
  const { file, entry, candidates } = binary;
  try {
    const { program, image, trace, start, choices } = await place(file, entry, source, layout);
    const signature = binary.signatureProblem ?? file.debugOf(start).signature(start);
    return {
      program: {
        ...program,
        ...(candidates ? { entryCandidates: candidates } : {}),
        ...(binary.isGuess || start !== entry ? { guessedEntry: sourceName(start.name) } : {}),
        ...(isForWindows(file) ? { builtForWindows: true } : {}),
        lines: linesOf(trace, { ...binary, entry: start }, source.at),
        compiled: true,
        declarationOf: async (address) => binary.declarationOf?.(image.importedAt(address) ?? ''),
        calling: binary.calling ?? file.debugOf(start).calling(start) ?? (start.abi && { abi: start.abi }),
        ...(typeof signature === 'string' ? { signatureProblem: signature } : { signature }),
        ...(file.mode === 32 && !binary.calling && typeof signature === 'object' ? popsOf(trace, program.entry) : {}),
      },
      warnings: choices.flatMap((choice) => warnOfVariant(choice, source.at)),
    };
  } catch (caught) {
    throw refusal(caught, file.memberOf(entry).name, file.format, source.at);
  }
}
