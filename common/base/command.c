#include "common/base/command.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static bool asks_for_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

static void print_version(const char *program)
{
    printf("%s %s\n", program, AMPHERD_VERSION);
}

static void print_commands(FILE *out, const char *program, const char *about, const struct command *commands)
{
    fprintf(out, "usage: %s COMMAND [OPTIONS]\n\n%s\n\nCommands:\n", program, about);
    for (const struct command *command = commands; command->name; command++)
        fprintf(out, "  %-10s %s\n", command->name, command->summary);
    fprintf(out, "\n'%s COMMAND --help' lists a command's options, and '--version' gives the version.\n", program);
}

static void print_usage(const struct invocation *call, const struct setting_list *flags)
{
    printf("usage: %s %s", call->program, call->command->name);
    for (int i = 0; i < flags->count; i++) {
        if (flags->rows[i]->required)
            printf(" --%s %s", flags->rows[i]->name, flags->rows[i]->placeholder);
    }
    printf(" [OPTIONS] %s\n\n%s.\n\n", call->command->operands, call->command->summary);

    for (int i = 0; i < flags->count; i++) {
        const struct setting *flag = flags->rows[i];
        AUTO_TEXT struct text form = {0}, help = {0};
        text_printf(&form, "--%s %s", flag->name, flag->flag ? "" : flag->placeholder);
        text_add(&help, flag->help);
        if (flag->choices) {
            text_add(&help, ": ");
            text_add_choices(&help, flag->choices);
        }
        printf("  %-26s %s\n", text_string(&form), text_string(&help));
    }
}

int command_failed(const struct invocation *call, const struct error *err)
{
    fprintf(stderr, "%s %s: %s\n", call->program, call->command->name, err->message);
    return EXIT_FAILED;
}

int command_misused(const struct invocation *call, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "%s %s: ", call->program, call->command->name);
    vfprintf(stderr, format, arguments);
    fprintf(stderr, "\nSee '%s %s --help'.\n", call->program, call->command->name);
    va_end(arguments);
    return EXIT_MISUSED;
}

/* Takes the flag at `*at`, and the word after it if that is its value. */
static bool take_flag(const struct invocation *call, struct setting_list *flags, int *at, struct error *err)
{
    const char *word = call->words[*at];
    size_t length = strcspn(word, "=");
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)length, word);
    int index = name[1] == '-' ? setting_list_find(flags, name + 2) : -1;
    if (index < 0)
        return error_set(err, "there is no option %s", name);

    const struct setting *flag = flags->rows[index];
    const char *value = "true";
    if (word[length] == '=')
        value = word + length + 1;
    else if (!flag->flag && *at + 1 < call->word_count)
        value = call->words[++*at];
    else if (!flag->flag)
        return error_set(err, "%s needs a value", name);
    flags->given[index] = true;
    return setting_assign(flag, value, err) || error_prefix(err, "%s", name);
}

static bool take_words(struct invocation *call, struct setting_list *flags, struct error *err)
{
    int operand_count = 0;
    bool flags_ended = false;
    for (int at = 0; at < call->word_count; at++) {
        char *word = call->words[at];
        if (flags_ended || word[0] != '-' || word[1] == '\0')
            call->words[operand_count++] = word;
        else if (strcmp(word, "--") == 0)
            flags_ended = true;
        else if (!take_flag(call, flags, &at, err))
            return false;
    }
    call->word_count = operand_count;

    const struct setting *missing = setting_list_missing(flags);
    if (missing)
        return error_set(err, "--%s %s is required", missing->name, missing->placeholder);
    if (operand_count < call->command->min_operands)
        return error_set(err, "%s is required", call->command->operands);
    if (operand_count > call->command->max_operands)
        return error_set(err, "'%s' is one operand too many", call->words[call->command->max_operands]);
    return true;
}

bool command_parse(struct invocation *call, const struct setting *flags)
{
    struct setting_list list = {0};
    setting_list_add(&list, flags);
    call->status = EXIT_DONE;
    for (int at = 0; at < call->word_count && strcmp(call->words[at], "--") != 0; at++) {
        if (asks_for_help(call->words[at])) {
            print_usage(call, &list);
            return false;
        }
        if (strcmp(call->words[at], "--version") == 0) {
            print_version(call->program);
            return false;
        }
    }

    struct error err;
    if (!take_words(call, &list, &err)) {
        call->status = command_misused(call, "%s", err.message);
        return false;
    }
    return true;
}

static int run(const char *program, const struct command *command, int word_count, char **words)
{
    struct invocation call = {.program = program, .command = command, .words = words, .word_count = word_count};
    int status = command->run(&call);
    if (status == EXIT_DONE && (fflush(stdout) != 0 || ferror(stdout))) {
        struct error err;
        error_set_errno(&err, "cannot write the output");
        return command_failed(&call, &err);
    }
    return status;
}

int command_main(const char *program, const char *about, const struct command *commands, int argc, char **argv)
{
    if (argc < 2) {
        print_commands(stderr, program, about, commands);
        return EXIT_MISUSED;
    }
    if (asks_for_help(argv[1])) {
        print_commands(stdout, program, about, commands);
        return EXIT_DONE;
    }
    if (strcmp(argv[1], "--version") == 0) {
        print_version(program);
        return EXIT_DONE;
    }
    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(argv[1], command->name) == 0)
            return run(program, command, argc - 2, argv + 2);
    }
    fprintf(stderr, "%s: there is no command '%s'\nSee '%s --help'.\n", program, argv[1], program);
    return EXIT_MISUSED;
}
