import { type Checked, diagnosticOf } from '../../core/diagnostic.js';
import type { Program } from '../../core/program.js';
import type { CodeSource } from '../../core/source.js';
import { type Binary, linkBinary } from '../elf/index.js';
import type { GlobalLayout } from '../global-layout.js';
import { withoutOutsideText } from '../tools/quoting.js';
import { isBinaryFile, pathsOf } from './language.js';
import { obtain } from './obtain.js';
import { type BuiltSide, markMissingConstants, warningsAboutGlobals } from './warnings.js';

/** The less freedom a side has in placing its globals, the earlier it is linked. */
function freedomOf({ file }: Binary): number {
  return file.members.every(({ text }) => text) ? 2 : Number(file.kind === 'object');
}

/** Builds the compiled and binary sides of one test. They compile at the same time, and link in a fixed order. */
export async function buildBinaries(
  sources: readonly CodeSource[],
  globals: GlobalLayout,
): Promise<Checked<Program>[]> {
  const results: Checked<Program>[] = [];
  const ready: { binary: Binary; index: number }[] = [];
  for (const [index, outcome] of (await Promise.allSettled(sources.map(obtain))).entries()) {
    if (outcome.status === 'fulfilled') ready.push({ binary: outcome.value, index });
    else results[index] = { diagnostics: [diagnosticOf(outcome.reason)] };
  }
  const sides: BuiltSide[] = [];
  for (const { binary, index } of ready.sort((a, b) => freedomOf(a.binary) - freedomOf(b.binary))) {
    try {
      const linked = await linkBinary(binary, sources[index], globals);
      results[index] = { value: linked.program, diagnostics: linked.warnings };
      sides.push({ ...linked, binary, at: sources[index].at });
    } catch (caught) {
      results[index] = { diagnostics: [diagnosticOf(caught)] };
    }
  }
  for (const side of sides) {
    side.warnings.push(...warningsAboutGlobals(side, sides));
    markMissingConstants(side, sides, globals);
  }
  return sources.map((source, index) =>
    withoutOutsideText(
      results[index],
      pathsOf(source).filter((path) => !isBinaryFile(path)),
      source,
    ),
  );
}
