#include "common/base/plot.h"
#include "common/base/random.h"
#include "tests/unit/unit.h"

static bool holds(const struct plot_series *series, double x, double y)
{
    for (int i = 0; i < series->count; i++) {
        if (series->points[i].x == x && series->points[i].y == y)
            return true;
    }
    return false;
}

TEST(a_million_points_keep_their_ends_and_their_spikes)
{
    struct plot_series series = {0};
    struct random random = {1};
    for (int x = 0; x < 1000000; x++) {
        bool is_spike = x % 50000 == 777, is_end = x == 0 || x == 999999;
        plot_series_add(&series, x, is_end ? 0 : is_spike ? 9 : random_between(&random, -1, 1));
    }
    assert_true(holds(&series, 0, 0) && holds(&series, 999999, 0));
    for (int x = 777; x < 1000000; x += 50000)
        assert_true(holds(&series, x, 9));
}

TEST(a_sparse_stretch_survives_a_dense_one)
{
    struct plot_series series = {0};
    for (int x = 0; x < 50; x++)
        plot_series_add(&series, x, x);
    for (int i = 0; i < 100000; i++)
        plot_series_add(&series, 50 + i * 1e-5, i % 7);
    for (int x = 0; x < 50; x++)
        assert_true(holds(&series, x, x));
}

TEST(any_points_give_finite_coordinates)
{
    static const double odd[] = {NAN, INFINITY, -1e308, 1e308, 0, 1e-300, 5};
    struct random random = {2};
    for (int round = 0; round < 200; round++) {
        struct plot_series series = {0};
        double x = odd[random_below(&random, COUNT_OF(odd))];
        for (int count = round % 20 ? random_below(&random, 4) : 9000; count > 0; count--)
            plot_series_add(&series, round % 3 ? odd[random_below(&random, COUNT_OF(odd))] : x,
                            odd[random_below(&random, COUNT_OF(odd))]);
        AUTO_TEXT struct text svg = {0};
        plot_write(&(struct plot){.lines = {{.series = &series}}, .band = {NULL, &series, &series}}, &svg);
        assert_null(strstr(svg.data, "nan"));
        assert_null(strstr(svg.data, "inf"));
    }
}

TEST(a_chart_has_round_ticks_escaped_text_and_breaks_in_its_lines)
{
    struct plot_series series = {0};
    const double ys[] = {0, 0.5, NAN, 1, 0.25};
    for (int x = 0; x < 5; x++)
        plot_series_add(&series, x, ys[x]);
    struct plot plot = {.title = "<b>", .y = {"A & B", 0, 1}, .lines = {{"\"", &series, PLOT_SOLID}}};
    AUTO_TEXT struct text svg = {0};
    plot_write(&plot, &svg);
    assert_contains(svg.data, ">&#60;b&#62;</text>");
    assert_contains(svg.data, ">A &#38; B</text>");
    assert_contains(svg.data, ">0.4</text>");
    assert_contains(svg.data, "d=\"M0 260L176 130M528 0L704 195\"");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_million_points_keep_their_ends_and_their_spikes),
        cmocka_unit_test(a_sparse_stretch_survives_a_dense_one),
        cmocka_unit_test(any_points_give_finite_coordinates),
        cmocka_unit_test(a_chart_has_round_ticks_escaped_text_and_breaks_in_its_lines),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
