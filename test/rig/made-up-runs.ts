import { NO_TRANSFERS } from '../../src/report/github/view.ts';
import { reportOfFailure } from '../../src/report/json.ts';

export const pathOf = (name) => `src/${name}/${name}.csproj`;

/** A project's result. `references` and `via` are names. */
export function result(name, outcome, { code = 'InputChanged', detail = 'why', via, references = [], ...rest } = {}) {
  const reason = { code, detail, via: via && pathOf(via) };
  return { path: pathOf(name), outcome, reason, references: references.map(pathOf), milliseconds: 2000, ...rest };
}

/** What the reports on GitHub are made from. */
export function viewOf(projects, report = {}, rest = {}) {
  return {
    report: { ...reportOfFailure('build', ''), error: undefined, success: true, projects, ...report },
    milliseconds: 5000,
    transfers: NO_TRANSFERS,
    cores: 1,
    annotations: [],
    jobName: 'CI / build',
    isPullRequest: true,
    ...rest,
  };
}

export const HOSTILE = [
  '</table><img src=x> @team #1 GH-2',
  '[a](https://x.test) www.x.test | `b`',
  '"]) --> x; ``` %%{init:{}}%% direction TB',
  '1. **a** $$x$$ fa:fa-user &amp; #35;',
];

export const api = (name, via, references) =>
  result(name, 'built', { code: 'ApiChanged', detail: `the API of ${via}.dll changed`, via, references });

/** One long chain, so each project refers to all before it. */
export function thousand(
  name = (index) => `Company.Product.Feature.Services.Area${index}`,
  detail = (index) => `File${index % 9}.cs changed`,
) {
  const projects = Array.from({ length: 1000 }, (_, index) =>
    result(name(index), index < 400 ? 'built' : 'refreshed', { detail: detail(index) }),
  );
  const paths = projects.map(({ path }) => path);
  return projects.map((project, index) => ({ ...project, references: paths.slice(0, index) }));
}
