//! The words of headings and totals, in English and the other main languages of ERTMS countries.
//!
//! They are written in lower case and without accents. The lists are model-written, and no native speaker has checked them.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Each English word, and the words that stand for it.
const SYNONYMS: [(&str, &str); 8] = [
    ("ttd", "gleisabschnitt freimeldeabschnitt gleisfreimeldeabschnitt gfa cdv cdb sparledning sporfelt sporisolation"),
    (
        "section",
        "abschnitt canton zone sezione seccion tramo seccao sectie sektion seksjon avsnitt afsnit odcinek sekcja usek",
    ),
    ("length", "lange laenge longueur lunghezza longitud comprimento lengte langd lengde langde dlugosc delka"),
    ("start", "von anfang beginn debut origine inizio iniziale inicio inicial desde van fran fra od poczatek zacatek"),
    ("end", "bis ende fin fine finale final fim hasta ate tot eind einde till til slut slutt koniec konec"),
    ("track", "gleis voie binario via spoor spar spor tor kolej"),
    (
        "speed",
        "vmax geschwindigkeit vitesse velocita velocidad velocidade snelheid hastighet hastighed predkosc rychlost",
    ),
    ("chainage", "pk kilometrierung stationierung progressiva kilometrering kilometraz staniceni"),
];

/// Prepositions. By themselves they head a start or an end, and beside other words they mean nothing.
const PREPOSITIONS: [(&str, &str); 4] = [("de", "start"), ("da", "start"), ("a", "end"), ("do", "end")];

/// Words that say nothing about a column.
const FILLERS: &str =
    "in en name nom nome nombre naam id bezeichnung position pos point du la del di no nr number nummer";

const TOTALS: &str = "total totals subtotal sum summe zwischensumme gesamt gesamtsumme insgesamt totale subtotale totaal \
                      subtotaal totalt summa delsumma suma razem celkem";

const STATISTICS: &str = "average mean max maximum min minimum count mittelwert moyenne";

const OTHER_UNITS: &str = "ft feet foot yd yds yards mi mile miles ch chains mm cm mph";

fn is_in(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}

fn plain_words(text: &str) -> Vec<String> {
    let letter = |c: char| ['ł', 'ø', 'æ'].iter().position(|odd| *odd == c).map_or(c, |at| ['l', 'o', 'a'][at]);
    let plain: String = text.to_lowercase().nfd().filter(|c| !is_combining_mark(*c)).map(letter).collect();
    plain.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// The words of a heading that carry its meaning, in English, and whether any had to be translated.
pub fn meaning(heading: &str) -> (Vec<String>, bool) {
    let words = Vec::from_iter(plain_words(heading).into_iter().filter(|word| !is_in(FILLERS, word)));
    let english = |word: &String| SYNONYMS.iter().find(|(_, others)| is_in(others, word)).map(|(english, _)| *english);
    let preposition = |word: &String| PREPOSITIONS.iter().find(|(known, _)| known == word).map(|(_, english)| *english);
    let is_telling = |word: &String| english(word).is_some_and(|word| word != "chainage") || word == "section";
    let has_noun = words.iter().any(is_telling);
    let kept = words.iter().filter(|word| !has_noun || preposition(word).is_none());
    let translated = kept.map(|word| english(word).or(preposition(word)).unwrap_or(word).to_owned());
    (translated.collect(), words.iter().any(|word| english(word).or(preposition(word)).is_some()))
}

/// Whether a row of this name says that it adds up others.
pub fn is_total(name: &str) -> bool {
    let words = name.split_whitespace().filter(|word| !word.contains(|c: char| c.is_ascii_digit()));
    words.flat_map(plain_words).any(|word| is_in(TOTALS, &word))
}

/// Whether a row of this name, below a total, sums up the table in some other way.
pub fn is_statistic(name: &str) -> bool {
    is_in(STATISTICS, &plain_words(name).join(" "))
}

/// A unit in the heading that is neither metres nor kilometres.
pub fn other_unit(heading: &str) -> Option<String> {
    plain_words(heading).into_iter().find(|word| is_in(OTHER_UNITS, word))
}
