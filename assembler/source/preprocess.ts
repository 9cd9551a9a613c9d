// Runs the C preprocessor on assembly, and keeps track of where each line came from.
import type { Checked, Position } from '../../core/diagnostic.js';
import type { Mode } from '../../core/source.js';
import { findToolchain, systemFoldersOf } from '../compile/toolchain.js';
import type { Line } from '../text/source/lines.js';
import { OUTPUT_NAME, runConfined, SOURCE_NAME } from '../tools/confined.js';
import { isProjectFile, real } from '../tools/project.js';
import type { AssemblerFlags } from './flags.js';
import { errorsIn, shownPath } from './messages.js';

const LINE_MARKER = /^# (\d+) "(.*)"(?: \d)*$/;

interface Request {
  flags: AssemblerFlags;
  mode: Mode;
  compiler?: 'clang';
  sourceFile: string;
  at: Position;
}

export async function preprocess(lines: readonly Line[], request: Request): Promise<Checked<Line[]>> {
  const { flags, mode, sourceFile, at } = request;
  const tool = await findToolchain(request.compiler, 'c', at);
  const { output, messages } = await runConfined({
    kind: 'compiler',
    tool,
    args: [
      ...(tool.cross ? ['--target=x86_64-linux-gnu'] : []),
      `-m${mode}`,
      ...flags.includeFolders.map((folder) => `-I${folder}`),
      ...flags.definitions,
      ...flags.preincludes.flatMap((file) => ['-include', file]),
      ...['-E', '-x', 'assembler-with-cpp', '-o', OUTPUT_NAME, SOURCE_NAME],
    ],
    input: `${lines.map(({ text }) => text).join('\n')}\n`,
    systemFolders: systemFoldersOf(tool),
    sourceFile,
    at,
  });
  const positions = lines.map((line) => line.at);
  if (!output) return { diagnostics: errorsIn(messages, tool.name, positions, at) };
  let [file, line] = [SOURCE_NAME, 1];
  const value = Buffer.from(output)
    .toString()
    .split('\n')
    .flatMap((text): Line | [] => {
      const marker = LINE_MARKER.exec(text);
      if (marker) [line, file] = [Number(marker[1]), marker[2]];
      if (marker || (line++ && text.trim() === '')) return [];
      const own = file === SOURCE_NAME ? positions[line - 2] : undefined;
      return { text, at: own ?? (isIncluded(file, at) ? { file: shownPath(file), line: line - 1 } : at) };
    });
  return { value, diagnostics: [] };
}

/** `#line` can name any file, and a report would show its lines. */
function isIncluded(file: string, at: Position): boolean {
  return isProjectFile(real(file), at);
}
