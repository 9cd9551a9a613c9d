import { diagnosticOf } from '../../core/diagnostic.js';
import type { Declaration } from '../../core/program.js';
import { probeCalling } from '../calling.js';
import { DebugInfo } from '../elf/dwarf/index.js';
import { ElfFile } from '../elf/file.js';
import type { Binary } from '../elf/index.js';
import { debugOf, type Member } from '../elf/inputs.js';
import { type Compilation, compile } from './compile.js';

/** clang describes the functions that it calls only when it optimises, and not those that it takes for built in. */
async function describedByClang(compilation: Compilation): Promise<DebugInfo | undefined> {
  const { flags } = compilation;
  try {
    const args = [...flags.args, '-O1', '-fno-builtin', '-w'];
    return new DebugInfo(new ElfFile(await compile({ ...compilation, flags: { ...flags, args } })));
  } catch (caught) {
    diagnosticOf(caught);
    return undefined;
  }
}

/** What the files of a side were told of a function that none of them defines. */
export async function declarationOf(
  name: string,
  binary: Binary,
  compilationOf: (member: Member) => Compilation | undefined,
): Promise<Declaration | undefined> {
  for (const member of binary.file.members) {
    const symbol = member.file.symbols.find((each) => each.place === 'undefined' && each.name === name);
    if (!symbol) continue;
    const compilation = compilationOf(member);
    const own = debugOf(member);
    const debug =
      !own.describes(symbol) && compilation?.toolchain.family === 'clang' ? await describedByClang(compilation) : own;
    const decorated = symbol.abi && { abi: symbol.abi };
    if (!debug?.describes(symbol)) {
      if (decorated) return { calling: decorated };
      continue;
    }
    const calling = compilation
      ? await probeCalling(compilation, { ...binary, debug, entry: symbol })
      : (debug.calling(symbol) ?? decorated);
    return { signature: debug.signature(symbol), calling, neverReturns: debug.neverReturns(symbol) };
  }
  return undefined;
}
