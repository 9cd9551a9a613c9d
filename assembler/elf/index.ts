import { hex } from '../../core/bytes.js';
import { InputError, type Position } from '../../core/diagnostic.js';
import { DEFAULT_ORIGIN, PAGE_SIZE } from '../../core/layout.js';
import type { Linkage, Program, ProgramLine } from '../../core/program.js';
import { type CodeSource, positionOf, type SourceText } from '../../core/source.js';
import { alignUp, type GlobalLayout } from '../global-layout.js';
import { Malformed } from './cursor.js';
import { DebugInfo } from './dwarf/index.js';
import { type Entry, findEntry } from './entry.js';
import { ElfFile } from './file.js';
import { Image } from './image.js';
import { ObjectLinker } from './link-object.js';
import { ExecutableLoader } from './load-executable.js';
import type { Trace } from './trace.js';

/** An ELF file that has been read, and the function in it to run. */
export interface Binary extends Entry {
  file: ElfFile;
  debug: DebugInfo;
  /** What it was compiled from, when we compiled it. */
  text?: SourceText;
}

function refusal(caught: unknown, { body, at }: CodeSource): unknown {
  if (!(caught instanceof Malformed)) return caught;
  const name = body.kind === 'file' ? body.path : "the compiler's output";
  return new InputError('bad-elf', `cannot load ${name} as ELF: ${caught.message}`, at);
}

export function readBinary(bytes: Uint8Array, source: CodeSource, text?: SourceText): Binary {
  try {
    const file = new ElfFile(bytes);
    if (source.mode !== undefined && source.mode !== file.mode) {
      const message = `the file holds ${file.mode}-bit code, but the mode is ${source.mode}`;
      throw new InputError('wrong-mode', message, source.at, `set "mode: ${file.mode}", or leave it out`);
    }
    const debug = new DebugInfo(file);
    return { file, debug, ...findEntry(file, debug, source), text };
  } catch (caught) {
    throw refusal(caught, source);
  }
}

function linesOf({ instructions }: Trace, { debug, entry, text }: Binary, fallback: Position): ProgramLine[] {
  let at = fallback;
  return instructions.map(({ address, text: instruction, within: { symbol, start } }) => {
    if (text && symbol) {
      const line = debug.lineStartingAt(symbol.address + Number(address - start), entry);
      if (line) at = positionOf(text, line - 1);
    }
    return { address, text: instruction, at };
  });
}

function place(
  binary: Binary,
  { origin, at }: CodeSource,
  layout: GlobalLayout,
): [Image, { entry: bigint; trace: Trace }] {
  const { file, debug, entry } = binary;
  if (file.kind === 'object') {
    const image = new Image(file.mode, origin ?? DEFAULT_ORIGIN, layout, at);
    return [image, new ObjectLinker(file, debug, entry, image, binary.text?.text ?? '').link()];
  }
  if (file.kind === 'fixed' && origin !== undefined) {
    throw new InputError('bad-origin', 'this executable has its own addresses', at, 'leave "origin" out');
  }
  const bias = file.kind === 'fixed' ? 0n : (origin ?? SHARED_OBJECT_ORIGIN);
  if (alignUp(bias, PAGE_SIZE) !== bias) {
    throw new InputError('bad-origin', `an executable is loaded at the start of a page, not at ${hex(bias)}`, at);
  }
  const image = new Image(file.mode, DEFAULT_ORIGIN, layout, at);
  return [image, new ExecutableLoader(file, debug, entry, image, bias).link()];
}

/** Apart from where other sides have their code, since they may come to share this one's variables. */
const SHARED_OBJECT_ORIGIN = 0x5640_0000n;

function placingOf({ kind }: ElfFile, { origin }: CodeSource): Pick<Linkage, 'placement' | 'rigid'> {
  if (kind === 'fixed') return { placement: 'linked' };
  return { placement: origin === undefined ? 'anywhere' : 'origin', ...(kind === 'movable' ? { rigid: true } : {}) };
}

export async function linkBinary(binary: Binary, source: CodeSource, layout: GlobalLayout): Promise<Program> {
  try {
    const [image, { entry, trace }] = place(binary, source, layout);
    const signature = binary.debug.signature(binary.entry);
    return {
      ...(await image.finish(placingOf(binary.file, source))),
      entry,
      ...(binary.candidates ? { entryCandidates: binary.candidates } : {}),
      lines: linesOf(trace, binary, source.at),
      compiled: true,
      ...(typeof signature === 'string' ? { signatureProblem: signature } : { signature }),
    };
  } catch (caught) {
    throw refusal(caught, source);
  }
}
