use censtat_text::{StrayQuote, Texts, scan, split};

fn listed(texts: &Texts) -> Vec<&str> {
    texts.iter().collect()
}

#[test]
fn rows_keep_the_numbers_that_a_spreadsheet_shows() {
    let found = split("a;b\n\n ; \n\"two\nlines\"; 5\" \n\"say \"\"x\"\"\"", b';').unwrap();
    assert_eq!(listed(&found.cells), ["a", "b", "two\nlines", "5\"", "say \"x\""]);
    assert_eq!(found.starts, [0, 2, 4, 5]);
    assert_eq!(found.numbers, [1, 4, 5]);
}

#[test]
fn a_quote_that_would_swallow_rows_is_an_error() {
    for text in ["x,y\n1,\"open\n2,b\n", "x,y\n1,\"open\n2,\"b\"\n", "x,y\n\"1\"2,b"] {
        assert_eq!(split(text, b',').unwrap_err(), StrayQuote(2), "{text:?}");
    }
}

#[test]
fn distinct_texts_come_in_order_of_first_appearance() {
    let texts: Texts = ["b", "b", "", "a", "b"].into_iter().collect();
    let (distinct, codes) = texts.distinct(3).unwrap();
    assert_eq!((listed(&distinct), codes), (vec!["b", "", "a"], vec![0, 0, 1, 2, 0]));
    assert_eq!(texts.distinct(2), None);
    assert_eq!(listed(&texts.take(&[3, -1, 9, 0])), ["a", "", "", "b"]);
}

#[test]
fn shapes_ignore_which_digits_and_letters_are_used() {
    let texts: Texts = ["A-12", "Жб-7", "Std  Dev", "4\u{1}25"].into_iter().collect();
    assert_eq!(listed(&texts.shapes()), ["a-9", "a-9", "a a", "9.9"]);
}

#[test]
fn the_commonest_forms_are_scanned() {
    let texts: Texts = ["1,5", ">2", "<0,5", "[1; 2]"].into_iter().collect();
    let (lower, upper) = scan(&texts, true);
    assert_eq!(lower, [1.5, 2.0, f64::NEG_INFINITY, 1.0]);
    assert_eq!(upper, [1.5, f64::INFINITY, 0.5, 2.0]);
}

#[test]
fn quoting_a_cell_changes_nothing() {
    for rest in ["", "\n", ",\n\n , \nб , 2,\n3", "\n\n\n1,2\n\n", ",b\n,"] {
        let [plain, quoted] =
            ["\na", "\n\"a\""].map(|first| split(&format!("{first}{rest}"), b','));
        assert_eq!(plain, quoted, "{rest:?}");
    }
}
