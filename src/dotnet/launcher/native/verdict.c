// Follows the rules in the settings, as ../plan.ts describes them. It knows no option of dotnet's itself.
#include "launcher.h"

static const Verdict UNSURE = {FALSE, NULL}, UNREPORTED = {TRUE, NULL};

static Verdict because(Text why) { return (Verdict){TRUE, why}; }

static BOOL applies(const Rule *rule, Text verb, const Text *word, Group *group) {
  *group = (Group){*word, *word};
  return (!*rule->verb || equal(rule->verb, verb)) && matches(rule->following, word[1] ? word[1] : L"--", group) &&
         matches(rule->word, *word, group);
}

static Text why_of(const Rule *rule, Group group) { return replace(rule->why, L"$1", slice(group.start, group.end)); }

static Verdict verdict_of(const Rule *rule, Group group) {
  if (equal(rule->action, L"leave")) return because(why_of(rule, group));
  return equal(rule->action, L"leave-unreported") ? UNREPORTED : UNSURE;
}

static BOOL is_file_above(Text relative) {
  for (Text folder = full_path(L".");;) {
    if (is_file(full_path(JOIN(folder, L"\\", relative)))) return TRUE;
    Text parent = full_path(JOIN(folder, L"\\.."));
    if (length_of(parent) >= length_of(folder)) return FALSE;
    folder = parent;
  }
}

static BOOL is_shown(const Sign *sign, Text target) {
  Group unused;
  if (equal(sign->kind, L"variable")) return *variable(sign->subject) != 0;
  if (equal(sign->kind, L"file-above")) return is_file_above(sign->subject);
  return target && matches(sign->subject, target, &unused) && is_file(target);
}

Verdict judge(const Settings *settings, Text verb, const Text *words) {
  const Variable *unreported = &settings->header->unreported;
  if (*unreported->name && equal(variable(unreported->name), unreported->value)) return UNREPORTED;

  Group group;
  for (const Rule *rule = settings->for_any_word; rule->action; rule++)
    for (const Text *word = words; *word; word++)
      if (applies(rule, verb, word, &group)) return verdict_of(rule, group);

  Text target = NULL, noted = NULL;
  for (const Text *word = words; *word; word++) {
    const Rule *rule = settings->for_each_word;
    while (rule->action && !applies(rule, verb, word, &group)) rule++;
    if (!rule->action) return UNSURE;
    if (equal(rule->action, L"stop")) break;
    if (equal(rule->action, L"target")) {
      if (target) return because(rule->why);
      target = *word;
    } else if (equal(rule->action, L"take-two") && word[1]) word++;
    else if (!equal(rule->action, L"take")) return verdict_of(rule, group);
    else if (*rule->why && !noted) noted = why_of(rule, group);
  }

  for (const Sign *sign = settings->signs; sign->kind; sign++)
    if (is_shown(sign, target)) return because(sign->why);
  return noted ? because(noted) : UNSURE;
}
