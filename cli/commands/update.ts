import { kindOfPath } from '../../runner/files/discover.js';
import type { FileOptions } from '../../runner/files/options.js';
import { updateFile } from '../../runner/update/index.js';
import { print, viewFor } from '../output.js';
import { renderDiagnostic } from '../render/diagnostic.js';
import { counted, visible } from '../render/text.js';

/** It speaks on standard error, since standard output belongs to the report. */
export async function update(files: readonly string[], options: FileOptions): Promise<void> {
  for (const [index, file] of files.entries()) {
    if (kindOfPath(file) !== 'file') continue;
    const { updated, notes } = await updateFile(file, index, options);
    const view = viewFor(process.stderr);
    const lines = notes.flatMap((note) => [...renderDiagnostic(note, view), '']);
    if (updated > 0) lines.push(`${view.colours.green('updated')} ${counted(updated, 'test')} in ${visible(file)}`);
    print(lines, process.stderr);
  }
}
