#include "common/base/logging.h"

#include "common/base/clock.h"

#include <ctype.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    MESSAGE_SIZE = 1024,
    LINE_SIZE = MESSAGE_SIZE + 64,
    WAITING_MAX_BYTES = 16 << 10,
    FLUSH_MAX_MS = 1000,
    FLUSH_POLL_MS = 2,
};

static const char *const level_names[] = {"info", "warning", "error"};

static struct {
    atomic_bool is_on;
    atomic_size_t size;   /* changed only under the lock */
    pthread_mutex_t lock; /* never held while writing */
    pthread_cond_t added;
    char lines[WAITING_MAX_BYTES];
    int left_out;
} behind = {.lock = PTHREAD_MUTEX_INITIALIZER, .added = PTHREAD_COND_INITIALIZER};

static void enqueue_line(const char *line, size_t size)
{
    pthread_mutex_lock(&behind.lock);
    if (behind.size + size <= sizeof behind.lines) {
        memcpy(behind.lines + behind.size, line, size);
        behind.size += size;
        pthread_cond_signal(&behind.added);
    } else {
        behind.left_out++;
    }
    pthread_mutex_unlock(&behind.lock);
}

/* Others only append, so the start of the buffer can be written without the lock. One line at a time keeps it whole in
 * a log that is shared. Not through stdio, whose own lock would hold up the exit. */
static void *write_queued_lines(void *unused)
{
    for (;;) {
        pthread_mutex_lock(&behind.lock);
        while (behind.size == 0)
            pthread_cond_wait(&behind.added, &behind.lock);
        size_t size = (size_t)((char *)memchr(behind.lines, '\n', behind.size) - behind.lines) + 1;
        pthread_mutex_unlock(&behind.lock);

        ssize_t written = write(STDERR_FILENO, behind.lines, size);
        size = written > 0 ? (size_t)written : size;

        pthread_mutex_lock(&behind.lock);
        behind.size -= size;
        memmove(behind.lines, behind.lines + size, behind.size);
        int left_out = behind.size == 0 ? behind.left_out : 0;
        behind.left_out -= left_out;
        pthread_mutex_unlock(&behind.lock);
        if (left_out > 0)
            log_warning("%d messages were left out while the log could not be written", left_out);
    }
    return unused;
}

void log_write_behind(void)
{
    pthread_t thread;
    behind.is_on = pthread_create(&thread, NULL, write_queued_lines, NULL) == 0 && pthread_detach(thread) == 0;
}

void log_flush(void)
{
    for (int waited_ms = 0; behind.size > 0 && waited_ms < FLUSH_MAX_MS; waited_ms += FLUSH_POLL_MS)
        clock_sleep_ms(FLUSH_POLL_MS);
}

PRINTF_LIKE(2, 0) static void write_line(enum log_level level, const char *format, va_list arguments)
{
    char message[MESSAGE_SIZE], line[LINE_SIZE];
    vsnprintf(message, sizeof message, format, arguments);
    for (char *c = message; *c; c++) {
        if (iscntrl((unsigned char)*c))
            *c = ' ';
    }
    snprintf(line, sizeof line, "%s %s: %s\n", timestamp_format(clock_utc_ms()).text, level_names[level], message);
    if (behind.is_on)
        enqueue_line(line, strlen(line));
    else
        fputs(line, stderr);
}

void log_write(enum log_level level, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    write_line(level, format, arguments);
    va_end(arguments);
}

void log_limited(struct log_budget *budget, const char *format, ...)
{
    long long minute = clock_monotonic_ms() / MS_PER_MINUTE;
    if (atomic_exchange(&budget->minute, minute) != minute) {
        int left_out = atomic_exchange(&budget->asked, 0) - LOG_LINES_PER_MINUTE;
        if (left_out > 0)
            log_warning("%d messages like the next were left out", left_out);
    }
    if (atomic_fetch_add(&budget->asked, 1) >= LOG_LINES_PER_MINUTE)
        return;

    va_list arguments;
    va_start(arguments, format);
    write_line(LOG_LEVEL_WARNING, format, arguments);
    va_end(arguments);
}
