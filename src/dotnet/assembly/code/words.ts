import { memo } from '../../../workspace/memo.js';
import { Details } from '../api/details.js';
import { Signatures } from '../api/signatures.js';
import { type Assembly, blobAt } from '../metadata.js';
import { ownerOf } from '../owners.js';
import { TABLE_NAMES } from '../schema.js';
import { decodeIndex } from '../surface.js';
import { bodyAt } from './body.js';
import { dataOfFields } from './field-data.js';

const STRING_TOKEN = 0x70;

/** A word, or the text of the string that it stands for. */
export function readable(word: string): string {
  return word.startsWith('"') ? Buffer.from(word.slice(1), 'hex').toString('utf16le') : word;
}

/** Puts an assembly's code into words that stay the same while other code is edited, and under a new version. */
export class Words {
  readonly signatures: Signatures;
  readonly details: Details;
  private readonly data: Map<number, Buffer>;
  private readonly tokens = new Map<number, string>();

  constructor(private readonly assembly: Assembly) {
    this.signatures = new Signatures(assembly, false);
    this.details = new Details(assembly, this.signatures, true);
    this.data = dataOfFields(assembly);
  }

  /** A method's body, with what each token stands for in its place. */
  body(method: number): string[] {
    const [address = 0, ...flags] = this.assembly.row('MethodDef', method).slice(0, 3);
    if (address === 0) return [flags.join()];
    const { bytes, tokens } = bodyAt(this.assembly, address);
    const code = Buffer.from(bytes);
    const words = tokens().map((offset) => {
      const token = code.readUInt32LE(offset);
      code.writeUInt32LE(0, offset);
      return memo(this.tokens, token, () => this.token(token >>> 24, token & 0xffffff));
    });
    return [flags.join(), code.toString('hex'), ...words];
  }

  /** A field's name and type, and the data that it starts with. */
  field(row: number): string {
    const [, name, signature] = this.assembly.row('Field', row);
    const data = this.data.get(row)?.toString('base64') ?? '';
    return `${this.assembly.text(name)} ${this.signatures.member(signature).text} ${data}`;
  }

  private token(kind: number, row: number): string {
    const { assembly, signatures, details } = this;
    if (kind === STRING_TOKEN) return `"${blobAt(assembly.heap('#US'), row).toString('hex')}`;
    if (row === 0) return '';
    const table = TABLE_NAMES[kind];
    switch (table) {
      case 'TypeDef':
      case 'TypeRef':
      case 'TypeSpec':
        return signatures.token(table, row).text;
      case 'Field':
        return `${signatures.token('TypeDef', ownerOf(assembly, table, row)).text}::${this.field(row)}`;
      case 'MethodDef':
        return details.method('MethodDefOrRef', row * 2).text;
      case 'MemberRef': {
        // A call with a variable number of arguments names the method that it extends.
        const parent = decodeIndex('MemberRefParent', assembly.row(table, row)[0]);
        const extended = parent.table === 'MethodDef' ? details.method('MethodDefOrRef', parent.row * 2).text : '';
        return extended + details.method('MethodDefOrRef', row * 2 + 1).text;
      }
      case 'MethodSpec': {
        const [method, types] = assembly.row(table, row);
        return `${details.method('MethodDefOrRef', method).text} <${signatures.member(types).text}>`;
      }
      case 'StandAloneSig':
        return signatures.member(assembly.row(table, row)[0]).text;
      default:
        throw new RangeError('an unknown kind of token');
    }
  }
}
