// `require`, with V8's compiled code kept between runs. Parsing our bundle and iced-x86 would take longer than running
// a spec, and Node has a cache of its own only from version 22.
import { isAscii } from 'node:buffer';
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, isAbsolute } from 'node:path';
import { cachedDataVersionTag } from 'node:v8';
import { Script } from 'node:vm';
import { readCacheFile, startUpCachePath, writeCacheFile } from './cache-file.js';
import { packagePath } from './paths.js';

export function resolvePackage(specifier: string): string {
  return isAbsolute(specifier) ? specifier : createRequire(packagePath('package.json')).resolve(specifier);
}

const [OPENING, CLOSING] = ['(function (exports, require, module, __filename, __dirname) {', '\n})'];

/** Read into place, since joining strings would copy the whole source twice more. */
function wrappedSource(path: string, size: number): string {
  const source = Buffer.allocUnsafe(OPENING.length + size + CLOSING.length);
  const file = openSync(path, 'r');
  const end = source.write(OPENING) + readSync(file, source, OPENING.length, size, 0);
  closeSync(file);
  const length = end + source.write(CLOSING, end);
  return source.toString(isAscii(source.subarray(0, length)) ? 'latin1' : 'utf8', 0, length);
}

/** What to store at the end, when the functions that a run needs have been compiled too. */
const unsaved: (() => void)[] = [];

function saveAtExit(save: () => void): void {
  if (unsaved.push(save) > 1) return;
  process.once('exit', () => {
    for (const each of unsaved) each();
  });
}

function load(path: string, require: (specifier: string) => unknown, around: (run: () => void) => void): unknown {
  // V8 checks only the source's length.
  const { size, mtimeMs, ctimeMs } = statSync(path);
  // The tag tells apart versions of V8 and their flags, which differ between the command and its workers.
  const file = startUpCachePath(`${basename(path)}-${cachedDataVersionTag().toString(16)}`);
  const stamp = `${size} ${mtimeMs} ${ctimeMs}`;
  const cachedData = readCacheFile(file, stamp);
  const script = new Script(wrappedSource(path, size), { filename: path, cachedData });
  if (!cachedData || script.cachedDataRejected)
    saveAtExit(() => writeCacheFile(file, stamp, script.createCachedData()));
  const module = { exports: {} };
  around(() => script.runInThisContext()(module.exports, require, module, path, dirname(path)));
  return module.exports;
}

/** Loads a CommonJS package or file. Each call runs it afresh, inside `around`, so keep the result. */
export function quickRequire<Exports>(specifier: string, around: (run: () => void) => void = (run) => run()): Exports {
  const path = resolvePackage(specifier);
  return load(path, createRequire(path), around) as Exports;
}

type Chunks = Record<string, (module: { exports: unknown }) => void>;

/** Runs a chunk of the command, and each of the others once it is asked for. scripts/build-command.mjs names them. */
export function requirePart(first: string): void {
  const requireOutside = createRequire(packagePath('package.json'));
  const files: Record<string, Chunks> = {};
  const modules = new Map<string, { exports: unknown }>();
  const require = (specifier: string): unknown => {
    let module = modules.get(specifier);
    if (module) return module.exports;
    const [file, key] = specifier.split('#');
    if (!key) return requireOutside(specifier);
    files[file] ??= load(packagePath('dist', file), require, (run) => run()) as Chunks;
    module = { exports: {} };
    files[file][key](module);
    modules.set(specifier, module);
    return module.exports;
  };
  require(first);
}
