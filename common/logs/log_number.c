#include "common/logs/log_number.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    GROUP_DIGITS = 3,
    MARKS_MAX = 8,
    EXACT_DIGITS = 18,
    EXPONENT_MAX = 999,
};

/* A run of digits, and the marks that stand among them. */
struct digits {
    uint64_t leading; /* the first EXACT_DIGITS that matter */
    int dropped, count;
    char marks[MARKS_MAX];
    int digits_before[MARKS_MAX];
    int mark_count;
    bool starts_with_zero;
};

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static const char *scan_digits(const char *in, struct digits *digits)
{
    digits->starts_with_zero = *in == '0';
    for (int kept = 0;; in++) {
        if (is_digit(*in)) {
            digits->count++;
            if (kept == EXACT_DIGITS) {
                digits->dropped++;
                continue;
            }
            digits->leading = digits->leading * 10 + (uint64_t)(*in - '0');
            kept += digits->leading > 0;
        } else if (digits->mark_count < MARKS_MAX &&
                   (*in == '.' || *in == ',' || ((*in == ' ' || *in == '\'') && is_digit(in[1])))) {
            digits->marks[digits->mark_count] = *in;
            digits->digits_before[digits->mark_count++] = digits->count;
        } else {
            return in;
        }
    }
}

/* Whether the first `count` marks are all alike and set off thousands. */
static bool marks_group(const struct digits *digits, int count)
{
    if (count == 0)
        return true;
    if (digits->starts_with_zero || digits->digits_before[0] == 0 || digits->digits_before[0] > GROUP_DIGITS)
        return false;
    for (int i = 0; i < count; i++) {
        int end = i + 1 < digits->mark_count ? digits->digits_before[i + 1] : digits->count;
        if (digits->marks[i] != digits->marks[0] || end - digits->digits_before[i] != GROUP_DIGITS)
            return false;
    }
    return true;
}

/* How many digits follow the decimal mark, or -1 if the marks make no sense. */
static int count_decimals(const struct digits *digits, bool has_exponent, enum log_decimal decimal,
                          struct log_number *number)
{
    int last = digits->mark_count - 1;
    if (last < 0)
        return 0;
    char mark = digits->marks[last];
    bool may_group = !has_exponent && marks_group(digits, last + 1);
    if (mark != '.' && mark != ',')
        return may_group ? 0 : -1;

    int decimals = digits->count - digits->digits_before[last];
    if (may_group && last == 0) {
        number->ambiguous_mark = mark;
        return (mark == ',') == (decimal == LOG_DECIMAL_COMMA) ? decimals : 0;
    }
    if (may_group) {
        number->shows = mark == ',' ? LOG_DECIMAL_POINT : LOG_DECIMAL_COMMA;
        return 0;
    }
    if (!marks_group(digits, last) || (last > 0 && digits->marks[0] == mark))
        return -1;
    number->shows = mark == ',' ? LOG_DECIMAL_COMMA : LOG_DECIMAL_POINT;
    return decimals;
}

/* By hand, because strtod knows one spelling and would take most of the reader's time. Up to 15 digits this rounds as
 * strtod does, being one operation on two exact numbers. */
static double scaled(uint64_t digits, long exponent)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    long size = labs(exponent);
    double power = size < (long)COUNT_OF(powers) ? powers[size] : pow(10, (double)size);
    return exponent < 0 ? (double)digits / power : (double)digits * power;
}

bool log_number_parse(const char *cell, enum log_decimal decimal, struct log_number *number)
{
    *number = (struct log_number){0};
    char opening = *cell;
    bool is_signed = opening == '-' || opening == '+' || opening == '(';
    struct digits digits = {0};
    const char *in = scan_digits(cell + is_signed, &digits);

    long exponent = 0;
    bool has_exponent = (*in == 'e' || *in == 'E') && is_digit(in[1 + (in[1] == '-' || in[1] == '+')]);
    if (has_exponent) {
        char *end;
        exponent = strtol(in + 1, &end, 10);
        in = end;
    }
    int decimals = count_decimals(&digits, has_exponent, decimal, number);
    if (digits.count == 0 || decimals < 0 || exponent > EXPONENT_MAX || exponent < -EXPONENT_MAX)
        return false;
    if (opening == '(' && *in++ != ')')
        return false;
    bool has_trailing_minus = !is_signed && in[0] == '-' && !in[1];
    for (in += has_trailing_minus; *in == ' ';)
        in++;

    double size = scaled(digits.leading, exponent + digits.dropped - decimals);
    number->value = opening == '-' || opening == '(' || has_trailing_minus ? -size : size;
    number->rest = in;
    return isfinite(size);
}

bool log_cell_is_absent(const char *cell)
{
    static const char *const words[] = {"na",     "n/a",    "n.a.", "nan", "null", "none", "nil", "inf",   "infinity",
                                        "\u221E", "\u2014", "?",    "ol",  "open", "over", "err", "error", NULL};
    cell += strspn(cell, "+-");
    return !*cell || (*cell == '#' && !isdigit((unsigned char)cell[1])) || string_index(words, cell) >= 0;
}
