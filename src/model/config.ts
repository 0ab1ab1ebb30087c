import * as z from 'zod/mini';

const described = <T extends z.ZodMiniType>(schema: T, description: string): T => {
  z.globalRegistry.add(schema, { description });
  return schema;
};

const list = (description: string) => z.optional(described(z.array(z.string().check(z.minLength(1))), description));
const RELATIVE = "Globs are relative to the project's folder, or to futd.json's when they start with /.";

/** The start of a class's full name. It goes into a runner's filter, where other characters have a meaning. */
export const CLASS_PREFIX = /^[\w.]+$/;

const testRules = z.strictObject({
  inputs: list(`Files that the tests read outside their project's folder and their output folder. ${RELATIVE}`),
  outputs: list(`Result files that the tests write outside the results folder. ${RELATIVE}`),
  variables: list('Environment variables that the tests read.'),
  ignore: list(
    `Files outside the project's folder that the tests do not read, though futd would guess so. ${RELATIVE}`,
  ),
  ignoreVariables: list('Variables that do not matter, though the code names them. * matches any text.'),
  groups: z.optional(
    described(
      z.array(z.string().check(z.regex(CLASS_PREFIX, 'must be the start of a class name: letters, digits, _ and .'))),
      'With select-tests methods: the classes whose full names start with each of these run as a group. [] keeps the project whole.',
    ),
  ),
  cacheable: z.optional(
    described(z.boolean(), 'false: run the tests every time. true: reuse their passes although they reach a service.'),
  ),
});

const projectRules = z.strictObject({
  inputs: list(`Files that the build reads and futd cannot see. ${RELATIVE}`),
  outputs: list(`Files that the build writes outside its output folders. ${RELATIVE}`),
  variables: list('Environment variables that the build reads and no MSBuild file names.'),
  ignore: list(`Files in the project's folder that do not matter unless the build is seen to read them. ${RELATIVE}`),
  cacheable: z.optional(
    described(
      z.boolean(),
      'true: cache it although it runs tasks that futd does not know. false: build it every time.',
    ),
  ),
  tests: z.optional(described(testRules, 'For its tests. These do not make the project stale.')),
});

/** `futd.json`. docs/futd.schema.json is generated from this schema. */
export const configFile = z.strictObject({
  $schema: z.optional(z.string()),
  projects: z.optional(
    described(
      z.record(z.string(), projectRules),
      "Rules by a glob of project paths, relative to futd.json. Lists add up; the last 'cacheable' wins.",
    ),
  ),
});

export type ConfigFile = z.infer<typeof configFile>;

/** One project's rules, with globs as stored paths. */
export interface ProjectRules {
  inputs: string[];
  outputs: string[];
  variables: string[];
  ignore: string[];
  cacheable: boolean | undefined;
}

export interface TestRules extends ProjectRules {
  ignoreVariables: string[];
  groups: string[] | undefined;
}
