import { Cursor, Malformed } from '../elf/cursor.js';

export interface ArchiveMember {
  name: string;
  bytes: Uint8Array;
}

const HEADER_SIZE = 60;

/** The files in a static library, in the GNU, BSD or Microsoft form, without its index. */
export function membersOf(archive: Uint8Array): ArchiveMember[] {
  const cursor = new Cursor(archive);
  const text = (bytes: Uint8Array): string => Buffer.from(bytes).toString('latin1');
  if (text(cursor.take(8)) === '!<thin>\n') {
    throw new Malformed('it is a thin archive, which only points to its objects; list those instead');
  }
  const members: ArchiveMember[] = [];
  let longNames = '';
  while (cursor.offset + HEADER_SIZE <= archive.length) {
    const header = text(cursor.take(HEADER_SIZE));
    const size = /^(\d+) *`\n$/.exec(header.slice(48))?.[1];
    if (size === undefined) throw new Malformed("a member's header is damaged");
    const body = new Cursor(cursor.take(Number(size)));
    cursor.offset += cursor.offset % 2;
    let name = header.slice(0, 16).trimEnd();
    if (name === '//') longNames = text(body.bytes);
    if (/^\/\d+$/.test(name)) name = longNames.slice(Number(name.slice(1))).split(/[\n\0]/, 1)[0];
    else if (/^#1\/\d+$/.test(name)) name = text(body.take(Number(name.slice(3)))).split('\0')[0];
    else if (name.startsWith('/')) continue;
    members.push({ name: name.replace(/\/$/, ''), bytes: body.bytes.subarray(body.offset) });
  }
  return members;
}
