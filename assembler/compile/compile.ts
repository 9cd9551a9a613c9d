import { dirname, resolve } from 'node:path';
import type { Position } from '../../core/diagnostic.js';
import type { Mode, SourceText } from '../../core/source.js';
import { OUTPUT_NAME, runConfined, SOURCE_NAME, type ToolJob } from '../tools/confined.js';
import type { Flags } from './flags.js';
import { compileError } from './messages.js';
import { type Language, systemFoldersOf, type Toolchain } from './toolchain.js';

export interface Compilation {
  source: SourceText;
  language: Language;
  toolchain: Toolchain;
  flags: Flags;
  mode: Mode;
  at: Position;
}

/** Distributions differ in what they turn on. These come first, so that `cflags` can turn it on again. */
const PLAIN_CODE = ['-fno-pie', '-fno-stack-protector', '-fcf-protection=none', '-U_FORTIFY_SOURCE'];
/** A section for each function and variable lets us load only what is used, and move each variable by itself. */
const FOR_LINKING = ['-g', '-ffunction-sections', '-fdata-sections'];
const FAMILY_FLAGS: Readonly<Record<Toolchain['family'], string[]>> = {
  gcc: ['-fno-diagnostics-show-caret', '-fmax-errors=3'],
  // The built-in assembler would act on inline assembly before we have checked it.
  clang: ['-fno-caret-diagnostics', '-ferror-limit=3', '-fno-integrated-as', '-fno-crash-diagnostics'],
};
const STAND_INS = 'stand-ins';
const ASSEMBLY = `${SOURCE_NAME}.s`;

function targetFlags({ toolchain, mode }: Compilation): string[] {
  return [...(toolchain.cross ? ['--target=x86_64-linux-gnu'] : []), `-m${mode}`];
}

/** glibc's 64-bit headers serve both modes, and lack only a list of missing functions when multilib is not installed. */
function headerFlags({ toolchain, mode, flags, source }: Compilation): string[] {
  const fallbacks = mode === 32 && !toolchain.cross ? [...toolchain.headerFolders, STAND_INS] : [];
  return [
    ...(toolchain.cross ? ['-ffreestanding', '-fbuiltin'] : []),
    ...['-iquote', dirname(resolve(source.file))],
    ...flags.includeFolders.map((folder) => `-I${folder}`),
    ...fallbacks.flatMap((folder) => ['-idirafter', folder]),
  ];
}

function compileFlags(compilation: Compilation): string[] {
  const { toolchain, flags, language } = compilation;
  return [
    ...targetFlags(compilation),
    ...PLAIN_CODE,
    ...FAMILY_FLAGS[toolchain.family],
    ...headerFlags(compilation),
    ...flags.args,
    ...FOR_LINKING,
    ...['-S', '-o', OUTPUT_NAME, '-x', language, SOURCE_NAME],
  ];
}

/** The ELF object for some source. */
export async function compile(compilation: Compilation): Promise<Uint8Array> {
  const { toolchain, source, at } = compilation;
  const step = async (job: Omit<ToolJob, 'tool' | 'sourceFile' | 'at'>): Promise<Uint8Array> => {
    const { output, messages } = await runConfined({ ...job, tool: toolchain, sourceFile: source.file, at });
    if (!output) throw compileError(messages, toolchain.name, source, at);
    return output;
  };
  const assembly = await step({
    kind: 'compiler',
    args: compileFlags(compilation),
    input: `${source.text}\n`,
    systemFolders: systemFoldersOf(toolchain),
    files: { [`${STAND_INS}/gnu/stubs-32.h`]: '' },
  });
  const includes = [dirname(resolve(source.file)), ...compilation.flags.includeFolders].map((folder) => `-I${folder}`);
  const args = [...targetFlags(compilation), ...includes, '-c', '-o', OUTPUT_NAME, '-x', 'assembler', ASSEMBLY];
  return step({ kind: 'gnu-assembler', args, input: assembly, inputName: ASSEMBLY });
}
