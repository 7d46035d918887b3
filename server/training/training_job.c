#include "server/training/training_job.h"

#include "common/base/clock.h"
#include "common/base/command.h"
#include "common/base/memory.h"
#include "server/db/locks.h"
#include "server/training/trainings.h"

#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    PASS_VEHICLES = 1000,
    TRAINER_NICENESS = 10,
    PAUSE_AFTER_FAILURE_MS = 3000,
};

/* Only the job's own thread touches these. */
static pid_t trainer;
static int64_t paused_until_ms;
static struct sweep sweep = {.size = PASS_VEHICLES};

/* The server's environment, and one thread for linear algebra. Free only the array. */
static char **trainer_environment(void)
{
    size_t count = 0;
    while (environ[count])
        count++;
    char **environment = memory_new(count + 2, sizeof *environment);
    environment[0] = "OPENBLAS_NUM_THREADS=1";
    memcpy(environment + 1, environ, count * sizeof *environment);
    return environment;
}

/* Between fork and exec, where only system calls are safe. /proc/self/exe is this very release, even in an upgrade. */
static _Noreturn void become_trainer(pid_t server, char *const *words, char *const *environment)
{
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + TRAINER_NICENESS);
    closefrom(STDERR_FILENO + 1);
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == server)
        execve("/proc/self/exe", words, environment);
    _exit(EXIT_FAILED);
}

static bool start_trainer(struct server *server, struct error *err)
{
    char *const words[] = {"ampherd-server", "train", "--config", server->config.path, NULL};
    AUTO_FREE char **environment = trainer_environment();
    pid_t parent = getpid(), child = fork();
    if (child < 0)
        return error_set_errno(err, "cannot start the trainer");
    if (child == 0)
        become_trainer(parent, words, environment);
    trainer = child;
    return true;
}

/* False if it has ended badly. */
static bool check_trainer(struct error *err)
{
    int status = 0;
    if (trainer == 0 || waitpid(trainer, &status, WNOHANG) == 0)
        return true;
    trainer = 0;
    if (status == 0)
        return true;
    paused_until_ms = clock_monotonic_ms() + PAUSE_AFTER_FAILURE_MS;
    return WIFSIGNALED(status) ? error_set(err, "the trainer was ended by signal %d", WTERMSIG(status))
                               : error_set(err, "the trainer failed");
}

static bool follow_schedule(struct db *db, const struct training_schedule *schedule, struct error *err)
{
    if (schedule->every_h == 0)
        return true;
    if (!sweep_measure(db, &sweep, err) || !trainings_queue_due(db, schedule, &sweep, err))
        return false;
    sweep_move_on(&sweep);
    return true;
}

bool run_trainings(struct server *server, struct db *db, struct error *err)
{
    bool wanted = false, idle = false;
    if (!check_trainer(err) || !follow_schedule(db, &server->config.training_schedule, err))
        return false;
    if (trainer != 0 || clock_monotonic_ms() < paused_until_ms)
        return true;
    if (!trainings_are_unfinished(db, &wanted, err) || (wanted && !lock_try(db, TRAINER_LOCK, &idle, err)))
        return false;
    if (!idle)
        return true;
    lock_release(db, TRAINER_LOCK);
    return start_trainer(server, err);
}
