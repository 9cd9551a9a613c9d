// Runs the specs, and then again each one that changes or whose code does.
import { once } from 'node:events';
import { basename, dirname, join, resolve } from 'node:path';
import { watch as watchPaths } from 'chokidar';
import { readText } from '../../core/read-text.js';
import { findSpecFiles, kindOfPath } from '../../runner/files/discover.js';
import type { FileResult } from '../../runner/files/file-result.js';
import { EXIT, type ExitStatus, UsageError } from '../exit.js';
import { print } from '../output.js';
import { coloursFor, visible } from '../render/text.js';

type RunOnce = (files: readonly string[], onFile: (result: FileResult) => void) => Promise<unknown>;

/** An editor's save is often several events. */
const SETTLE_MS = 100;

/** Adds a file, and the headers that it includes by a quoted path. */
function addWithHeaders(path: string, found: Set<string>): void {
  if (found.has(path)) return;
  found.add(path);
  if (kindOfPath(path) !== 'file' || !/\.(c|cc|cpp|cxx|h|hh|hpp|inc)$/i.test(path)) return;
  try {
    for (const [, name] of readText(path).text.matchAll(/^[ \t]*#[ \t]*include[ \t]*"([^"\n]+)"/gm)) {
      addWithHeaders(resolve(join(dirname(path), name)), found);
    }
  } catch {
    // The test that uses the file reports why it cannot be read.
  }
}

/** Folders are watched rather than files, so that a file which is replaced, or made later, is seen too. */
class Watcher {
  /** By the full path of each spec: itself and all that it depends on. */
  private readonly inputs = new Map<string, Set<string>>();
  private readonly folders = new Set<string>();
  private readonly changed = new Set<string>();
  private wake: (() => void) | undefined;
  private timer: NodeJS.Timeout | undefined;

  get isWatching(): boolean {
    return this.folders.size > 0;
  }

  async watchFolder(folder: string, depth?: number): Promise<void> {
    if (this.folders.has(folder) || kindOfPath(folder) !== 'folder') return;
    this.folders.add(folder);
    const ignored = (path: string): boolean => path !== folder && /^(node_modules|\.git)$/.test(basename(path));
    const watcher = watchPaths(folder, { depth, ignored, ignoreInitial: true, ignorePermissionErrors: true });
    watcher.on('all', (_, path) => this.notice(resolve(path)));
    watcher.on('error', (error) =>
      print([visible(`cannot watch ${folder}: ${(error as Error).message}`)], process.stderr),
    );
    await once(watcher, 'ready').catch(() => {});
  }

  learn({ file, references }: FileResult): void {
    const inputs = new Set([resolve(file)]);
    for (const path of references) addWithHeaders(resolve(path), inputs);
    this.inputs.set(resolve(file), inputs);
  }

  async watchInputs(): Promise<void> {
    for (const inputs of this.inputs.values()) for (const path of inputs) await this.watchFolder(dirname(path), 0);
  }

  /** Waits until some spec is new or out of date. */
  async nextFiles(paths: readonly string[]): Promise<string[]> {
    for (;;) {
      if (this.changed.size === 0) {
        await new Promise<void>((wake) => {
          this.wake = wake;
        });
      }
      const changed = [...this.changed];
      this.changed.clear();
      const isStale = (file: string): boolean =>
        changed.some((path) => path === resolve(file) || this.inputs.get(resolve(file))?.has(path));
      const files = (await findSpecFiles(paths)).filter(isStale);
      if (files.length > 0) return files;
    }
  }

  private notice(path: string): void {
    this.changed.add(path);
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.wake?.();
    }, SETTLE_MS);
  }
}

/** Ends only on a signal, or if there is nothing to watch. */
export async function watch(paths: readonly string[], runOnce: RunOnce): Promise<ExitStatus> {
  const { dim, yellow } = coloursFor(process.stderr);
  const watcher = new Watcher();
  let files = await findSpecFiles(paths);
  for (const path of paths) if (kindOfPath(path) === 'folder') await watcher.watchFolder(resolve(path));
  for (const file of files) await watcher.watchFolder(dirname(resolve(file)), 0);
  for (;;) {
    await runOnce(files, (result) => watcher.learn(result)).catch((caught) => {
      if (!(caught instanceof UsageError)) throw caught;
      print([yellow(visible(caught.message))], process.stderr);
    });
    await watcher.watchInputs();
    if (!watcher.isWatching) return EXIT.badInput;
    print([dim('Watching for changes. Press Ctrl-C to stop.')], process.stderr);
    files = await watcher.nextFiles(paths);
    if (process.stdout.isTTY) process.stdout.write('\x1b[2J\x1b[H');
  }
}
