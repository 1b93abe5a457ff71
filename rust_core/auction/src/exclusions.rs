//! Which ads exclude each other.
//!
//! Each such rule is a *quota*: a set of ads, of which only so many may be shown. A product is a
//! quota of one, and an advertiser or a group is a quota of its cap. An ad *claims* a share of up
//! to three, one of each kind. A quota that its ads could never overfill is left out.

/// The kinds of quota, as indices.
pub(crate) const PRODUCT: usize = 0;
pub(crate) const ADVERTISER: usize = 1;
pub(crate) const GROUP: usize = 2;
pub(crate) const CAPS: [usize; 2] = [ADVERTISER, GROUP];
const KINDS: usize = 3;

/// An ad's quota of each kind, by number. Quota 0 stands for none, and has no limit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Claims(pub [u32; KINDS]);

impl Claims {
    pub fn quota(self, kind: usize) -> Option<usize> {
        Some(self.0[kind] as usize).filter(|&quota| quota > 0)
    }

    #[inline]
    pub fn quotas(self) -> impl Iterator<Item = usize> {
        (0..KINDS).filter_map(move |kind| self.quota(kind))
    }

    pub fn without(mut self, kind: usize) -> Self {
        self.0[kind] = 0;
        self
    }

    /// Whether an ad with these claims may always stand in for one with `other`.
    pub fn is_within(self, other: Self) -> bool {
        std::iter::zip(self.0, other.0).all(|(own, other)| own == 0 || own == other)
    }
}

/// The quotas of one auction.
#[derive(Default)]
pub(crate) struct Exclusions {
    /// By ad, or empty if no ad excludes another.
    claims: Vec<Claims>,
    /// By quota.
    limits: Vec<u32>,
    first_product: usize,
    is_used: [bool; KINDS],
    /// Whether the ads of some product differ in their other claims.
    has_mixed_products: bool,
    /// By owner: its ads, and then its quota.
    owners: Vec<(u32, u32)>,
}

impl Exclusions {
    pub fn clear(&mut self) {
        self.claims.clear();
        self.limits.clear();
        self.limits.push(u32::MAX);
        self.first_product = usize::MAX;
        (self.is_used, self.has_mixed_products) = Default::default();
    }

    /// Adds the quotas of one kind. `owners` gives each ad the first ad with the same id, and
    /// `is_limited` says whether it has an id at all. Products come last.
    #[expect(clippy::cast_possible_truncation, reason = "an auction has at most 100,000 ads")]
    pub fn add(
        &mut self,
        kind: usize,
        limit: u32,
        owners: &[usize],
        is_limited: impl Fn(usize) -> bool,
    ) {
        if kind == PRODUCT {
            self.first_product = self.limits.len();
        }
        self.owners.clear();
        self.owners.resize(owners.len(), (0, 0));
        for &owner in owners {
            self.owners[owner].0 += 1;
        }
        for (ad, &owner) in owners.iter().enumerate() {
            let (ads, quota) = &mut self.owners[owner];
            if *ads <= limit || !is_limited(ad) {
                continue;
            }
            if ad == owner {
                *quota = self.limits.len() as u32;
                self.limits.push(limit);
                self.claims.resize(owners.len(), Claims::default());
                self.is_used[kind] = true;
            }
            self.claims[ad].0[kind] = *quota;
            self.has_mixed_products |= kind == PRODUCT && self.claims[ad] != self.claims[owner];
        }
    }

    pub fn is_empty(&self) -> bool {
        self.claims.is_empty()
    }

    pub fn has(&self, kind: usize) -> bool {
        self.is_used[kind]
    }

    pub fn has_caps(&self) -> bool {
        self.has(ADVERTISER) || self.has(GROUP)
    }

    /// How many ways the quotas cut the ads up. It is 1 if any two are nested or apart.
    pub fn crossings(&self) -> usize {
        let caps = CAPS.iter().filter(|&&kind| self.has(kind)).count();
        caps.max(1) + usize::from(self.has_mixed_products)
    }

    pub fn claims(&self, ad: usize) -> Claims {
        self.claims.get(ad).copied().unwrap_or_default()
    }

    /// Every quota is numbered below this.
    pub fn quotas(&self) -> usize {
        self.limits.len()
    }

    pub fn limit(&self, quota: usize) -> u32 {
        self.limits[quota]
    }

    pub fn is_product(&self, quota: usize) -> bool {
        quota >= self.first_product
    }

    /// False for an ad under a cap of 0.
    pub fn allows(&self, claims: Claims) -> bool {
        claims.0.iter().all(|&quota| self.limits[quota as usize] > 0)
    }
}

/// By quota, the room that a set of ads leaves. It is negative in one that they overfill.
#[derive(Default)]
pub(crate) struct Tally(Vec<i64>);

impl Tally {
    pub fn of(exclusions: &Exclusions, ads: impl IntoIterator<Item = Claims>) -> Self {
        let mut tally = Self::default();
        tally.clear(exclusions);
        ads.into_iter().for_each(|claims| tally.add(claims));
        tally
    }

    pub fn clear(&mut self, exclusions: &Exclusions) {
        self.0.clear();
        self.0.extend(exclusions.limits.iter().map(|&limit| i64::from(limit)));
    }

    #[inline]
    pub fn add(&mut self, claims: Claims) {
        claims.quotas().for_each(|quota| self.0[quota] -= 1);
    }

    #[inline]
    pub fn remove(&mut self, claims: Claims) {
        claims.quotas().for_each(|quota| self.0[quota] += 1);
    }

    /// Adds the ads just for as long as `look` takes.
    #[inline]
    pub fn with(&mut self, ads: impl Iterator<Item = Claims> + Clone, look: impl FnOnce(&Self)) {
        ads.clone().for_each(|claims| self.add(claims));
        look(self);
        ads.for_each(|claims| self.remove(claims));
    }

    /// By kind.
    pub fn room(&self, claims: Claims) -> [i64; KINDS] {
        claims.0.map(|quota| self.0[quota as usize])
    }

    #[inline]
    pub fn has_room(&self, claims: Claims) -> bool {
        claims.quotas().all(|quota| self.0[quota] > 0)
    }

    #[inline]
    pub fn is_overfilled(&self, claims: Claims) -> bool {
        claims.quotas().any(|quota| self.0[quota] < 0)
    }

    /// The first kind of quota that has no room for the ad.
    pub fn full_kind(&self, claims: Claims) -> Option<usize> {
        self.room(claims).iter().position(|&room| room <= 0)
    }
}
