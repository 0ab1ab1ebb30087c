import { memo } from '../../workspace/memo.js';

/** The metadata tables of ECMA-335, partition II, section 22, in the order of their numbers. `rva` is an address or offset. */
const TABLES = {
  Module: 'u2 string guid guid guid',
  TypeRef: 'ResolutionScope string string',
  TypeDef: 'u4 string string TypeDefOrRef Field MethodDef',
  FieldPtr: 'Field',
  Field: 'u2 string blob',
  MethodPtr: 'MethodDef',
  MethodDef: 'rva u2 u2 string blob Param',
  ParamPtr: 'Param',
  Param: 'u2 u2 string',
  InterfaceImpl: 'TypeDef TypeDefOrRef',
  MemberRef: 'MemberRefParent string blob',
  Constant: 'u2 HasConstant blob',
  CustomAttribute: 'HasCustomAttribute CustomAttributeType blob',
  FieldMarshal: 'HasFieldMarshal blob',
  DeclSecurity: 'u2 HasDeclSecurity blob',
  ClassLayout: 'u2 u4 TypeDef',
  FieldLayout: 'u4 Field',
  StandAloneSig: 'blob',
  EventMap: 'TypeDef Event',
  EventPtr: 'Event',
  Event: 'u2 string TypeDefOrRef',
  PropertyMap: 'TypeDef Property',
  PropertyPtr: 'Property',
  Property: 'u2 string blob',
  MethodSemantics: 'u2 MethodDef HasSemantics',
  MethodImpl: 'TypeDef MethodDefOrRef MethodDefOrRef',
  ModuleRef: 'string',
  TypeSpec: 'blob',
  ImplMap: 'u2 MemberForwarded string ModuleRef',
  FieldRva: 'rva Field',
  EncLog: 'u4 u4',
  EncMap: 'u4',
  Assembly: 'u4 u2 u2 u2 u2 u4 blob string string',
  AssemblyProcessor: 'u4',
  AssemblyOs: 'u4 u4 u4',
  AssemblyRef: 'u2 u2 u2 u2 u4 blob string string blob',
  AssemblyRefProcessor: 'u4 AssemblyRef',
  AssemblyRefOs: 'u4 u4 u4 AssemblyRef',
  File: 'u4 string blob',
  ExportedType: 'u4 u4 string string Implementation',
  ManifestResource: 'rva u4 string Implementation',
  NestedClass: 'TypeDef TypeDef',
  GenericParam: 'u2 u2 TypeOrMethodDef string',
  MethodSpec: 'MethodDefOrRef blob',
  GenericParamConstraint: 'GenericParam TypeDefOrRef',
} as const;

export type TableName = keyof typeof TABLES;

export const TABLE_NAMES = Object.keys(TABLES) as TableName[];

const columns = new Map<TableName, string[]>();

export function columnsOf(table: TableName): readonly string[] {
  return memo(columns, table, () => TABLES[table].split(' '));
}

/** Coded indexes (section 24.2.6): the tables that each may point into, by tag. `-` is an unused tag. */
const CODED_INDEXES: Record<string, string> = {
  TypeDefOrRef: 'TypeDef TypeRef TypeSpec',
  HasConstant: 'Field Param Property',
  HasCustomAttribute:
    'MethodDef Field TypeRef TypeDef Param InterfaceImpl MemberRef Module DeclSecurity Property Event StandAloneSig ' +
    'ModuleRef TypeSpec Assembly AssemblyRef File ExportedType ManifestResource GenericParam GenericParamConstraint MethodSpec',
  HasFieldMarshal: 'Field Param',
  HasDeclSecurity: 'TypeDef MethodDef Assembly',
  MemberRefParent: 'TypeDef TypeRef ModuleRef MethodDef TypeSpec',
  HasSemantics: 'Event Property',
  MethodDefOrRef: 'MethodDef MemberRef',
  MemberForwarded: 'Field MethodDef',
  Implementation: 'File AssemblyRef ExportedType',
  CustomAttributeType: '- - MethodDef MemberRef -',
  ResolutionScope: 'Module ModuleRef AssemblyRef TypeRef',
  TypeOrMethodDef: 'TypeDef MethodDef',
};

const targets = new Map<string, { tables: readonly string[]; tagBits: number }>();

/** The tables that an index column may point into, and how many of its low bits choose among them. */
export function targetsOf(column: string): { tables: readonly string[]; tagBits: number } {
  return memo(targets, column, () => {
    const tables = CODED_INDEXES[column]?.split(' ') ?? [column];
    return { tables, tagBits: Math.ceil(Math.log2(tables.length)) };
  });
}
